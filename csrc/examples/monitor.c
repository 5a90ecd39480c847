/* The flight monitor in a sensor loop: a multicopter hovers, and after 30 s its GPS jumps 100 m north. */
#include "rfc_monitor.h"

#include <stdio.h>

static rfc_monitor monitor;

static rfc_gps read_receiver(uint64_t now_us) {
    const int32_t spoof_e7 = now_us >= 30000000 ? 9000 : 0;
    return (rfc_gps){.has_fix = true, .lat_e7 = 473977420 + spoof_e7, .lon_e7 = 85455940, .has_velocity = true};
}

int main(void) {
    const rfc_monitor_config config = rfc_monitor_defaults();
    if (rfc_monitor_init(&monitor, &config) != RFC_OK) {
        return 1;
    }
    /* A sample that is refused changes nothing, so a sensor loop can simply carry on. */
    (void)rfc_monitor_vehicle(&monitor, 0, RFC_VEHICLE_MULTICOPTER, true, RFC_AIRBORNE_YES);

    for (uint64_t now_us = 20000; now_us <= 40000000; now_us += 20000) {
        (void)rfc_monitor_imu(&monitor, now_us, 0, 0, -9.81f, 0, 0, 0);
        (void)rfc_monitor_attitude(&monitor, now_us, 0, 0, 0);
        if (now_us % 200000 == 0) {
            const rfc_gps gps = read_receiver(now_us);
            (void)rfc_monitor_gps(&monitor, now_us, &gps);
        }

        if (rfc_monitor_take_events(&monitor) & RFC_EVENT_ALARM) {
            printf("%4.1f s: alarm\n", (double)now_us / 1e6);
        }
        if (now_us % 5000000 == 0) {
            rfc_monitor_status status;
            rfc_monitor_read(&monitor, &status);
            printf("%4.1f s: %s, latitude %.6f within %.1f m, escape time %.1f s\n", (double)now_us / 1e6,
                   status.mode == RFC_MODE_EMERGENCY ? "emergency" : "normal", status.lat_e7 / 1e7,
                   (double)status.error_bound_m, (double)status.escape_time_s);
        }
    }
    return 0;
}
