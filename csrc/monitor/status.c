/* What the monitor gives out. */
#include "monitor.h"

SHARED void look_now(const rfc_monitor *m, rfc_outlook *now)
{
    WITH_PAPER(m, rfc_paper_look(&m->paper, &m->inertial.motion, now))
    rfc_filter_look(&m->estimate, &m->inertial.motion, now);
}

SHARED rfc_real timing_s(const rfc_monitor *m) { return rfc_receiver_timing_s(rfc_imu_coarseness(&m->imu)); }

static bool counting_down(const rfc_monitor *m) { return coasting(m) && !m->vehicle.resting && m->vehicle.armed; }

static void keep_bound(rfc_monitor *m)
{
    rfc_outlook now;
    look_now(m, &now);
    rfc_bound_publish(&m->bound, rfc_bound_radius(&m->bound, &now, timing_s(m)), m->bound.escape_s, true, false, 0);
}

static rfc_real escape_on_imu(const rfc_monitor *m)
{
    return rfc_bound_forecast(&m->bound, &m->estimate, &m->inertial, m->air.usable, timing_s(m),
                              m->settings.tolerance_m);
}

/* On an odometer the escape time goes with the speed, and so may rise again. */
static void update_bound(rfc_monitor *m, uint32_t step_us)
{
    WITH_PAPER(m, (void)step_us)
    rfc_outlook now;
    look_now(m, &now);
    rfc_real escape_s = escape_on_imu(m);
    const bool counting = EXTRA_OR(!odometer_escape(m, &escape_s), true) && counting_down(m);
    rfc_bound_publish(&m->bound, rfc_bound_radius(&m->bound, &now, timing_s(m)), escape_s, coasting(m), counting,
                      step_us);
}

static void read_bound(const rfc_monitor *m, const rfc_outlook *now, rfc_monitor_status *status)
{
    WITH_PAPER(m, status->error_bound_m = rfc_paper_radius_m(now);
               status->escape_time_s = rfc_paper_escape_s(&m->paper, m->settings.tolerance_m))
    const rfc_filter *f = &m->estimate;
    const rfc_plane wind_mps =
        scaled(turned(f->x[WIND], conjugate(f->x[DRAG])), m->air.usable ? 1 / power(f->x[DRAG]) : 0);
    status->wind_north_mps = wind_mps.n;
    status->wind_east_mps = wind_mps.e;
    status->error_bound_m = most(m->bound.radius_m, rfc_bound_radius(&m->bound, now, timing_s(m)));
    status->escape_time_s =
        most(m->bound.escape_s - (counting_down(m) ? seconds(m->inertial.motion.elapsed_us) / 2 : 0), 0);
    status->needs_operator = coasting(m) && rfc_recovery_needs_operator(&m->recovery);
}

void rfc_monitor_read(const rfc_monitor *monitor, rfc_monitor_status *status)
{
    static const rfc_cause causes[] = {
        [UNCHECKED] = RFC_CAUSE_IMU_LOST, [LOST] = RFC_CAUSE_GPS_LOST, [ALARMED] = RFC_CAUSE_ALARM};
    const uint8_t state = monitor->machine.state;
    const uint64_t airborne_us = monitor->vehicle.airborne_us;
    *status = (rfc_monitor_status){
        .time_us = monitor->now_us,
        .airborne = monitor->vehicle.airborne,
        /* In two halves, because converting 64 bits would link software doubles. */
        .airborne_s = seconds((uint32_t)(airborne_us >> 32)) * REAL(4294967296.0) + seconds((uint32_t)airborne_us),
    };
    if (state == WAITING) {
        return;
    }
    rfc_outlook now;
    look_now(monitor, &now);
    rfc_frame_to_global(&monitor->frame, now.position_m, &status->lat_e7, &status->lon_e7);
    status->mode = state == TRUSTED ? RFC_MODE_NORMAL : RFC_MODE_EMERGENCY;
    status->cause = causes[state];
    status->alarm_test = (rfc_test)monitor->machine.test;
    status->has_position = true;
    status->north_mps = now.velocity_mps.n;
    status->east_mps = now.velocity_mps.e;
    status->gps_offset_m = monitor->gps_offset_m;
    status->hidden_offset_m = monitor->hidden_offset_m;
    /* An alarm stands at the threshold at least, until its probation begins. */
    status->statistic = state == ALARMED && monitor->recovery.probation_us == 0 ? 1 : 0;
    for (int test = 0; test < COUNT(monitor->ratios); test++) {
        status->ratios[test] = monitor->ratios[test];
        status->statistic = most(status->statistic, test == RFC_TEST_RECEIVERS ? 0 : monitor->ratios[test]);
    }
    read_bound(monitor, &now, status);
    status->escape_time_s = status->error_bound_m < monitor->settings.tolerance_m ? status->escape_time_s : 0;
}

uint32_t rfc_monitor_take_events(rfc_monitor *monitor)
{
    const uint32_t events = monitor->events;
    monitor->events = 0;
    return events;
}
