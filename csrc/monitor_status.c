/* The public calls that read the monitor. */
#include "monitor_parts.h"

void rfc_monitor_read(const rfc_monitor *monitor, rfc_monitor_status *status)
{
    static const rfc_cause causes[] = {
        [UNCHECKED] = RFC_CAUSE_IMU_LOST, [LOST] = RFC_CAUSE_GPS_LOST, [ALARMED] = RFC_CAUSE_ALARM};
    const rfc_trust *trust = &monitor->trust;
    const uint64_t airborne_us = monitor->vehicle.airborne_us;
    *status = (rfc_monitor_status){
        .time_us = monitor->now_us,
        .airborne = monitor->vehicle.airborne,
        .airborne_s = ((rfc_real)(uint32_t)(airborne_us >> 32) * REAL(4294967296.0) + (rfc_real)(uint32_t)airborne_us) *
                      REAL(1e-6),
    };
    if (trust->state == WAITING) {
        return;
    }
    const rfc_filter *f = &monitor->estimate;
    rfc_outlook now;
    rfc_filter_look(f, monitor, &now);
    rfc_frame_to_global(&monitor->frame, now.position_m, &status->lat_e7, &status->lon_e7);
    const rfc_plane wind_mps =
        scaled(times(f->x[WIND], conjugate(f->x[DRAG])), monitor->aided ? 1 / power(f->x[DRAG]) : 0);
    const rfc_real counted_s =
        coasting(monitor) && !grounded(monitor) ? SLOWEST_COUNTDOWN * monitor->inertial.motion.elapsed_s : 0;
    status->mode = trust->state == TRUSTED ? RFC_MODE_NORMAL : RFC_MODE_EMERGENCY;
    status->cause = causes[trust->state];
    status->alarm_test = (rfc_test)trust->test;
    status->has_position = true;
    status->north_mps = now.velocity_mps.n;
    status->east_mps = now.velocity_mps.e;
    status->wind_north_mps = wind_mps.n;
    status->wind_east_mps = wind_mps.e;
    status->statistic = monitor->detector.statistic;
    status->error_bound_m = most(trust->bound_m, rfc_escape_radius(monitor, now.position_variance));
    status->escape_time_s = status->error_bound_m < monitor->tolerance_m ? most(trust->escape_s - counted_s, 0) : 0;
    status->gps_offset_m = monitor->receiver.offset_m;
    status->needs_operator = trust->needs_operator;
}

uint32_t rfc_monitor_take_events(rfc_monitor *monitor)
{
    const uint32_t events = monitor->events;
    monitor->events = 0;
    return events;
}
