/* The monitor, kept honest while its data is stale. Mirrors daemon/watch.py.
 *
 * Wall time never reaches the real monitor, so that its events depend on the data alone. While no data comes, a copy of
 * it runs on and is reported instead. */
#include "parts.h"

static void watch_read(guard_watch *watch, int64_t wall_us, int64_t stale_after_us, rfc_monitor_status *status)
{
    rfc_monitor_read(&watch->monitor, status);
    if ((int64_t)status->time_us != watch->fresh_us) {
        watch->fresh_us = (int64_t)status->time_us;
        watch->fresh_wall_us = wall_us;
        watch->is_stale = false;
    }
    const int64_t silent_us = wall_us - watch->fresh_wall_us;
    if (silent_us < stale_after_us || status->mode == RFC_MODE_INITIALIZING) {
        return;
    }
    if (!watch->is_stale) {
        watch->is_stale = true;
        watch->forecast = watch->monitor;
    }
    const rfc_cause cause = status->cause == RFC_CAUSE_ALARM ? RFC_CAUSE_ALARM : RFC_CAUSE_IMU_LOST;
    (void)rfc_monitor_advance(&watch->forecast, status->time_us + (uint64_t)silent_us);
    rfc_monitor_read(&watch->forecast, status);
    status->mode = RFC_MODE_EMERGENCY;
    status->cause = cause;
}
