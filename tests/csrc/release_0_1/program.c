/* A user's program, written against release 0.1. It makes every call of that release's rfc_monitor.h. Never edit it to
 * suit a later release. */
#include "rfc_monitor.h"

#include <stdio.h>

#define LAT_E7 473977420
#define LON_E7 85455940

static rfc_monitor monitor;
static uint64_t now_us;
static int refused;

static void call(rfc_result result) { refused += result != RFC_OK; }

static void start(bool paper_rules) {
    rfc_monitor_config config = rfc_monitor_defaults();
    config.tolerance_m = 40;
    config.launch_radius_m = 1000;
    config.launch_lat_e7 = LAT_E7;
    config.launch_lon_e7 = LON_E7;
    config.paper_rules = paper_rules;
    call(rfc_monitor_init(&monitor, &config));
}

static void hover(unsigned seconds, bool has_fix, int32_t spoof_e7) {
    call(rfc_monitor_vehicle(&monitor, now_us, RFC_VEHICLE_MULTICOPTER, true, RFC_AIRBORNE_YES));
    for (unsigned step = 1; step <= 50 * seconds; step++) {
        now_us += 20000;
        call(rfc_monitor_imu(&monitor, now_us, 0, 0, -9.81f, 0, 0, 0));
        call(rfc_monitor_attitude(&monitor, now_us, 0, 0, 0));
        if (step % 10 == 0) {
            const rfc_gps gps = {LAT_E7 + spoof_e7, LON_E7, 500, 0, 0, 1, 0, 14, has_fix, true, true, false};
            call(rfc_monitor_baro(&monitor, now_us, 20));
            call(rfc_monitor_airspeed(&monitor, now_us, 0));
            call(rfc_monitor_advance(&monitor, now_us));
            call(rfc_monitor_gps(&monitor, now_us, &gps));
        }
    }
}

static rfc_monitor_status show(const char *moment) {
    const uint32_t known = RFC_EVENT_GPS_LOST | RFC_EVENT_IMU_LOST | RFC_EVENT_ALARM | RFC_EVENT_RECOVERED;
    rfc_monitor_status s;
    rfc_monitor_read(&monitor, &s);
    const bool sound = s.time_us == now_us && s.has_position && s.airborne && s.airborne_s > 0 && !s.needs_operator &&
                       s.lon_e7 == LON_E7 && s.north_mps * s.north_mps + s.east_mps * s.east_mps < 1 &&
                       s.wind_north_mps * s.wind_north_mps + s.wind_east_mps * s.wind_east_mps < 1 &&
                       s.error_bound_m > 0 && s.escape_time_s >= 0 && s.statistic >= 0 && s.gps_offset_m >= 0;
    printf("%s: mode %d, cause %d, test %d, events %u, %ld m north, %s\n", moment, (int)s.mode, (int)s.cause,
           s.cause == RFC_CAUSE_ALARM ? (int)s.alarm_test : -1, (unsigned)(rfc_monitor_take_events(&monitor) & known),
           (long)(s.lat_e7 - LAT_E7 + 45) / 90, sound ? "sound" : "unsound");
    return s;
}

int main(void) {
    start(false);
    hover(20, true, 0);
    show("hover");
    hover(4, false, 0);
    show("outage");
    hover(20, true, 0);
    show("return");
    hover(2, true, 9000);
    const rfc_monitor_status saved = show("jump");

    start(false);
    call(rfc_monitor_resume(&monitor, &saved));
    hover(2, true, 9000);
    show("restart");
    call(rfc_monitor_accept_gps(&monitor));
    show("accepted");

    start(true);
    hover(20, true, 0);
    show("paper");
    hover(1, true, 9000);
    show("paper, jump");
    return refused;
}
