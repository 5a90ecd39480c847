/* The guard firmware: it reads an autopilot's telemetry port, and reports on it. CMake defines the settings. */
#include "guard.h"
#include "wire.h"

int main(void)
{
    static guard g;
    guard_settings settings = {.monitor = rfc_monitor_defaults(),
                               .stale_after_us = RFC_GUARD_STALE_AFTER_S * INT64_C(1000000),
                               .baud = RFC_GUARD_BAUD,
                               .system = RFC_GUARD_SYSTEM};
    settings.monitor.tolerance_m = RFC_GUARD_TOLERANCE_M;
    settings.monitor.strict_return = RFC_GUARD_STRICT_RETURN;
    if (!guard_start(&g, &settings)) {
        return 1;
    }
    for (int64_t tick_us = 0;;) {
        const rfc_mav_bytes input = wire_receive();
        const int64_t wall_us = wire_now_us();
        if (input.size) {
            guard_receive(&g, input, wall_us);
        }
        if (wall_us >= tick_us) {
            tick_us = wall_us + GUARD_TICK_US;
            guard_tick(&g, wall_us);
        }
    }
}
