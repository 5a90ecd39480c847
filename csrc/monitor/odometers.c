/* Flow and odometry. With GPS they are learned and test it; without, the best healthy one carries the estimate. */
#include "monitor.h"

enum { FLOW, CAMERA };

static void pass_odometers(rfc_monitor *m, uint32_t step_us)
{
    rfc_travel_pass(&m->extra.flow.travel, step_us);
    rfc_range_pass(&m->extra.range, step_us);
    rfc_camera_pass(&m->extra.camera, step_us);
}

static void turn_odometers(rfc_monitor *m, const rfc_correction *correction)
{
    rfc_flow_turn(&m->extra.flow, correction->heading_rad);
    if (correction->events == RFC_EVENT_HEADING_STEP) {
        rfc_camera_turn(&m->extra.camera, correction->heading_step);
        rfc_relative_turn(&m->extra.relative[FLOW], correction->heading_step, !coasting(m));
    }
}

static rfc_real escape_on(const rfc_monitor *m, const rfc_relative *r)
{
    rfc_outlook now;
    look_now(m, &now);
    return rfc_bound_forecast_on(&m->bound, &now, rfc_odometer_growth(&r->odometer), timing_s(m),
                                 m->settings.tolerance_m);
}

/* The one that the estimate rests on without GPS. */
static const rfc_relative *best_odometer(const rfc_monitor *m)
{
    const rfc_relative *r = &m->extra.relative[m->extra.best];
    return rfc_relative_healthy(r) ? r : 0;
}

static void choose_odometer(rfc_monitor *m)
{
    const rfc_relative *best = best_odometer(m), *other = &m->extra.relative[1 - m->extra.best];
    if (rfc_relative_healthy(other) && (!best || escape_on(m, other) > REAL(1.5) * escape_on(m, best))) {
        m->extra.best = !m->extra.best;
    }
}

static bool odometer_escape(const rfc_monitor *m, rfc_real *escape_s)
{
    const rfc_relative *best = best_odometer(m);
    *escape_s = best ? most(*escape_s, escape_on(m, best)) : *escape_s;
    return best != 0;
}

/* The estimate takes the odometer's noise as a measurement's. Its lasting errors go straight into the position. */
static void navigate_on(rfc_monitor *m, rfc_relative *r, const rfc_reading *reading, const rfc_reference *reference)
{
    const rfc_plane velocity_mps = rfc_odometer_velocity(&r->odometer);
    const rfc_real variance = r->odometer.noise / reference->step_s;
    rfc_filter_guide(&m->estimate, velocity_mps, variance,
                     rfc_odometer_navigate(&r->odometer, reading, reference->step_s));
}

static void step_odometers(rfc_monitor *m, const rfc_motion *motion)
{
    rfc_extra_sensors *extra = &m->extra;
    if (!WITH_ODOMETERS(extra->flow.travel.heard || extra->camera.travel.heard)) {
        return;
    }
    const rfc_reading readings[] = {
        rfc_flow_close(&extra->flow, &extra->range, &m->imu, m->inertial.heading, motion->elapsed_us),
        rfc_camera_close(&extra->camera)};
    const bool heard[] = {extra->flow.travel.heard, extra->camera.travel.heard};
    const rfc_vehicle *vehicle = &m->vehicle;
    const rfc_situation now = {
        .estimate = &m->estimate,
        .motion = motion,
        .reference = {m->estimate.x[VELOCITY], rfc_filter_lagged(&m->estimate, &m->inertial), m->velocity.evidence,
                      variance_of(&m->estimate, VELOCITY), m->imu.brief_rate_radps.z, seconds(motion->elapsed_us)},
        .stored_flow_scale = STORED_FLOW_SCALE(m),
        .has_gps = !coasting(m) && m->receiver.age_us <= HOLD_US,
        .alarmed = m->machine.state == ALARMED,
        .flying = vehicle->armed && !vehicle->resting && vehicle->said_airborne != RFC_AIRBORNE_NO,
        .should_see = vehicle->airborne && !vehicle->resting && !imu_silent(m),
        .imu_sound = motion->elapsed_us <= HOLD_US && !imu_silent(m) && !imu_set_aside(m),
    };
    const rfc_relative *before = best_odometer(m);
    for (int i = 0; i < COUNT(readings); i++) {
        if (heard[i]) {
            rfc_relative_step(&extra->relative[i], &extra->relative[1 - i], &readings[i], &now);
            m->events |= rfc_standing_tell(&extra->relative[i].standing) ? (uint32_t)RFC_EVENT_FLOW_SET_ASIDE << i : 0;
        }
    }
    choose_odometer(m);
    if (now.has_gps) {
        return;
    }
    if (before && !rfc_relative_healthy(before)) {
        /* It may have been wrong for some seconds before that showed. */
        const rfc_plane absorbed_mps = rfc_lurch_absorbed_mps(&before->lurch);
        const rfc_real led_mps = before->standing.health > RFC_HEALTH_BLIND ? length(absorbed_mps) : 0;
        rfc_filter_slow(&m->estimate, led_mps > 0 ? absorbed_mps : plane(0, 0));
        const rfc_real doubt_mps = led_mps + BOUND_SPREAD * root(rfc_odometer_lasting_variance(&before->odometer));
        rfc_filter_doubt(&m->estimate, plane(led_mps * LURCH_S, 0), plane(doubt_mps, 0));
    }
    if (best_odometer(m) && extra->relative[extra->best].following) {
        navigate_on(m, &extra->relative[extra->best], &readings[extra->best], &now.reference);
    }
}

static void test_against_odometers(rfc_monitor *m, rfc_suspicion *suspicion)
{
    for (int i = 0; i < COUNT(m->extra.relative); i++) {
        const rfc_relative *r = &m->extra.relative[i];
        const rfc_plane led_m = scaled(r->parting.led_m, least(4 * r->ratio, 1));
        m->ratios[RFC_TEST_FLOW + i] = r->ratio;
        if (power(led_m) > power(suspicion->position_m)) {
            *suspicion = (rfc_suspicion){led_m, r->odometer.x[PARTING]};
        }
    }
}

/* Returns the variance that the estimate's velocity has beyond its own account. */
static rfc_real hear_against_odometers(rfc_monitor *m, const rfc_fix *fix, rfc_plane expected_mps)
{
    if (!best_odometer(m)) {
        return 0;
    }
    rfc_relative *r = &m->extra.relative[m->extra.best];
    const rfc_real step_s = seconds(shorter(fix->interval_us, HOLD_US));
    m->ratios[RFC_TEST_FLOW + m->extra.best] =
        rfc_parting_hear(&r->parting, &r->odometer, minus(fix->velocity_mps, expected_mps), step_s) / fix->scatter;
    return rfc_odometer_lasting_variance(&r->odometer);
}

/* Takes out of the estimate what GPS has led it by, if it was an odometer that saw that. */
static void fall_back_on_odometer(rfc_monitor *m, rfc_test test)
{
    if (test == RFC_TEST_FLOW || test == RFC_TEST_ODOMETRY) {
        const rfc_relative *r = &m->extra.relative[test - RFC_TEST_FLOW];
        rfc_outlook where;
        look_now(m, &where);
        take_from(&where.position_m, r->parting.led_m);
        take_from(&where.velocity_mps, r->odometer.x[PARTING]);
        where.position_variance += power(r->parting.led_m) / 12 + 1;
        where.velocity_variance += power(r->odometer.x[PARTING]);
        place_estimate(m, &where);
        rfc_bound_restart(&m->bound);
    }
}

static void restart_odometers(rfc_monitor *m)
{
    for (int i = 0; i < COUNT(m->extra.relative); i++) {
        rfc_relative_restart(&m->extra.relative[i]);
    }
}

static bool odometer_bears_out_gps(const rfc_monitor *m)
{
    const rfc_relative *r = best_odometer(m);
    return r && r->following && 2 * length(r->odometer.x[PARTING]) < PARTING_MPS;
}

static void read_odometers(const rfc_monitor *m, rfc_sensor_status *sensors)
{
    const rfc_extra_sensors *extra = &m->extra;
    const bool heard[] = {extra->flow.travel.heard, extra->camera.travel.heard};
    for (int i = 0; i < COUNT(heard); i++) {
        const rfc_relative *r = &extra->relative[i];
        if (heard[i]) {
            sensors[RFC_SENSOR_FLOW + i].health =
                r->standing.health ? (rfc_health)r->standing.health : RFC_HEALTH_UNPROVEN;
            sensors[RFC_SENSOR_FLOW + i].escape_time_s = rfc_relative_healthy(r) ? escape_on(m, r) : 0;
        }
    }
    if (extra->range.heard) {
        sensors[RFC_SENSOR_RANGE].health = rfc_range_current(&extra->range) ? RFC_HEALTH_HEALTHY : RFC_HEALTH_BLIND;
    }
}
