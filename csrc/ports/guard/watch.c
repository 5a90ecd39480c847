/* The monitor, kept honest while its data is stale. Mirrors daemon/watch.py.
 *
 * Wall time never reaches the real monitor, so that its events depend on the data alone. While no data comes, a copy of
 * it runs on and is reported instead. */
#include "parts.h"

/* A sample that the monitor refuses changes nothing. */
static void watch_feed(guard_watch *watch, const rfc_mav_sample *sample)
{
    rfc_monitor *m = &watch->monitor;
    const uint64_t t = (uint64_t)sample->time_us;
    const rfc_real *v = sample->as.values;
    switch (sample->kind) {
    case RFC_MAV_IMU:
        (void)rfc_monitor_imu(m, t, v[0], v[1], v[2], v[3], v[4], v[5]);
        break;
    case RFC_MAV_ATTITUDE:
        (void)rfc_monitor_attitude(m, t, v[0], v[1], v[2]);
        break;
    case RFC_MAV_GPS:
        (void)rfc_monitor_gps(m, t, &sample->as.gps);
        break;
    case RFC_MAV_SECOND_GPS:
        (void)rfc_monitor_second_gps(m, t, &sample->as.gps);
        break;
    case RFC_MAV_BARO:
        (void)rfc_monitor_baro(m, t, v[0]);
        break;
    case RFC_MAV_AIRSPEED:
        (void)rfc_monitor_airspeed(m, t, v[0]);
        break;
    case RFC_MAV_VEHICLE:
        (void)rfc_monitor_vehicle(m, t, sample->as.vehicle.kind, sample->as.vehicle.armed, sample->as.vehicle.airborne);
        break;
    }
}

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
