/* The public calls: each checks its input before it changes anything, moves the clock, and hands the sample on. */
#include "monitor_parts.h"

#define LATEST_US (UINT64_C(1) << 62)
#define TRAILING_US 5000000
#define LONGEST_STEP_US 1000000000 /* by then every bound is beyond any tolerance */
#define NEVER_S REAL(1e4)

static rfc_result within(rfc_real value, rfc_real low, rfc_real high)
{
    if (value >= low && value <= high) {
        return RFC_OK;
    }
    return __builtin_isfinite(value) ? RFC_OUT_OF_RANGE : RFC_NOT_FINITE;
}

static rfc_result all_within(const rfc_real *values, int count, rfc_real limit)
{
    rfc_result result = RFC_OK;
    for (int i = 0; i < count && result == RFC_OK; i++) {
        result = within(values[i], -limit, limit);
    }
    return result;
}

static rfc_result on_earth(int32_t lat_e7, int32_t lon_e7)
{
    const bool valid = lat_e7 >= -900000000 && lat_e7 <= 900000000 && lon_e7 >= -1800000000 && lon_e7 <= 1800000000;
    return valid ? RFC_OK : RFC_OUT_OF_RANGE;
}

static rfc_result first_of(rfc_result a, rfc_result b) { return a != RFC_OK ? a : b; }

static rfc_result timely(const rfc_monitor *m, uint64_t time_us, uint64_t earliest_us)
{
    if (time_us >= LATEST_US) {
        return RFC_OUT_OF_RANGE;
    }
    return time_us < earliest_us || time_us + TRAILING_US < m->now_us ? RFC_OUT_OF_ORDER : RFC_OK;
}

/* Goes through 32 bits, because converting 64 would link software doubles. */
static rfc_real seconds_between(uint64_t from_us, uint64_t to_us)
{
    const uint64_t apart_us = to_us > from_us ? to_us - from_us : from_us - to_us;
    const rfc_real apart_s = (rfc_real)(uint32_t)(apart_us < LONGEST_STEP_US ? apart_us : LONGEST_STEP_US) * REAL(1e-6);
    return to_us > from_us ? apart_s : -apart_s;
}

/* Returns the time since the last sample of a kind, and notes this one. */
static rfc_real stamp(uint64_t *after_us, uint64_t time_us)
{
    const rfc_real step_s = *after_us == 0 ? NEVER_S : seconds_between(*after_us - 1, time_us);
    *after_us = time_us + 1;
    return step_s;
}

static void step_estimate(rfc_monitor *m)
{
    const rfc_real step_s = m->inertial.motion.elapsed_s;
    rfc_attitude_level(m, step_s);
    rfc_test_velocity_feel(m);
    rfc_inertial_close_step(m);
    if (m->trust.state != WAITING) {
        rfc_filter_step(&m->estimate, m, m->trust.state != ALARMED);
        rfc_frame_follow(m);
        rfc_escape_update(m, step_s);
    }
    rfc_vehicle_review(m);
}

static void pass_time(rfc_monitor *m, uint64_t time_us)
{
    if (time_us <= m->now_us) {
        return;
    }
    const rfc_real step_s = seconds_between(m->now_us, time_us);
    if (m->vehicle.airborne) {
        m->vehicle.airborne_us += time_us - m->now_us;
    }
    m->now_us = time_us;
    m->receiver.age_s += step_s;
    m->vehicle.baro_age_s += step_s;
    rfc_inertial_pass(m, step_s);
    rfc_trust_pass(m, step_s);
}

/* No call steps more than one filter, which bounds its cost. The estimate steps with the IMU, or when that is silent,
 * with whatever else arrives. The witnesses use the calls in between. */
static void step_one_filter(rfc_monitor *m, rfc_real estimate_due_s)
{
    if (m->inertial.motion.elapsed_s >= estimate_due_s) {
        step_estimate(m);
    } else {
        rfc_witness_step(m);
    }
}

static void pass_time_and_step(rfc_monitor *m, uint64_t time_us)
{
    pass_time(m, time_us);
    step_one_filter(m, HOLD_S);
}

rfc_monitor_config rfc_monitor_defaults(void) { return (rfc_monitor_config){.tolerance_m = 50}; }

rfc_result rfc_monitor_init(rfc_monitor *monitor, const rfc_monitor_config *config)
{
    const rfc_result result = first_of(
        first_of(within(config->tolerance_m, REAL(0.1), REAL(1e5)), within(config->launch_radius_m, 0, REAL(1e6))),
        on_earth(config->launch_lat_e7, config->launch_lon_e7));
    if (result != RFC_OK) {
        return result;
    }
    *monitor = (rfc_monitor){0};
    monitor->paper_rules = config->paper_rules;
    monitor->tolerance_m = config->tolerance_m;
    monitor->launch_radius_m = config->launch_radius_m;
    monitor->launch_lat_e7 = config->launch_lat_e7;
    monitor->launch_lon_e7 = config->launch_lon_e7;
    monitor->attitude.body_to_earth.w = 1;
    monitor->inertial.interval_s = 2 * FAST_INTERVAL_S;
    monitor->inertial.thrust.age_s = monitor->inertial.drag.age_s = NEVER_S;
    monitor->receiver.interval_s = 1;
    monitor->receiver.latency_s = LATENCY_PRIOR_S;
    monitor->detector.unfelt_power = UNFELT_PRIOR;
    monitor->vehicle.armed = true;
    rfc_frame_place(&monitor->frame, 0, 0);
    rfc_filter_start(&monitor->estimate, monitor);
    return RFC_OK;
}

rfc_result rfc_monitor_imu(rfc_monitor *monitor, uint64_t time_us, rfc_real forward_mps2, rfc_real right_mps2,
                           rfc_real down_mps2, rfc_real roll_radps, rfc_real pitch_radps, rfc_real yaw_radps)
{
    const rfc_real force[] = {forward_mps2, right_mps2, down_mps2}, rate[] = {roll_radps, pitch_radps, yaw_radps};
    const rfc_result result = first_of(first_of(all_within(force, 3, 2000), all_within(rate, 3, 200)),
                                       timely(monitor, time_us, monitor->imu_us));
    if (result != RFC_OK) {
        return result;
    }
    pass_time(monitor, time_us);
    const rfc_real step_s = stamp(&monitor->imu_us, time_us);
    rfc_inertial *inertial = &monitor->inertial;
    /* One gap must not make a fast link count as slow. */
    inertial->interval_s =
        towards(inertial->interval_s, least(step_s, 4 * inertial->interval_s + REAL(0.02)), REAL(0.1));
    inertial->interval_s = least(inertial->interval_s, HOLD_S);
    rfc_attitude_turn(monitor, vector(roll_radps, pitch_radps, yaw_radps), step_s);
    if (monitor->attitude_us != 0) {
        rfc_inertial_sense(monitor, vector(forward_mps2, right_mps2, down_mps2), step_s);
    }
    step_one_filter(monitor, FILTER_STEP_S);
    return RFC_OK;
}

rfc_result rfc_monitor_attitude(rfc_monitor *monitor, uint64_t time_us, rfc_real roll_rad, rfc_real pitch_rad,
                                rfc_real yaw_rad)
{
    const rfc_real angles[] = {roll_rad, pitch_rad, yaw_rad};
    const rfc_result result = first_of(all_within(angles, 3, 7), timely(monitor, time_us, monitor->attitude_us));
    if (result != RFC_OK) {
        return result;
    }
    pass_time(monitor, time_us);
    const rfc_real step_s = least(stamp(&monitor->attitude_us, time_us), HOLD_S);
    rfc_attitude_follow(monitor, rfc_quaternion_of_euler(roll_rad, pitch_rad, yaw_rad),
                        seconds_between(time_us + 1, monitor->imu_us), step_s);
    rfc_inertial_lean(monitor);
    step_one_filter(monitor, HOLD_S);
    return RFC_OK;
}

static rfc_result check_gps(const rfc_gps *gps)
{
    if (!gps->has_fix) {
        return RFC_OK;
    }
    const rfc_real velocity[] = {gps->north_mps, gps->east_mps};
    rfc_result result = first_of(within(gps->hdop, 0, REAL(1e9)), within(gps->accuracy_m, 0, REAL(1e9)));
    result = first_of(result, gps->has_velocity ? all_within(velocity, 2, 1000) : RFC_OK);
    result = first_of(result, gps->has_altitude ? within(gps->altitude_m, REAL(-1e7), REAL(1e7)) : RFC_OK);
    return first_of(result, on_earth(gps->lat_e7, gps->lon_e7));
}

static bool usable(const rfc_gps *gps)
{
    return gps->has_fix && gps->hdop < UNUSABLE_HDOP && (gps->satellites == 0 || gps->satellites >= 4);
}

static bool outside_launch_area(const rfc_monitor *m, const rfc_gps *gps)
{
    if (m->launch_radius_m <= 0 || m->vehicle.has_flown) {
        return false;
    }
    rfc_frame launch;
    rfc_frame_place(&launch, m->launch_lat_e7, m->launch_lon_e7);
    return length(rfc_frame_to_local(&launch, gps->lat_e7, gps->lon_e7)) > m->launch_radius_m;
}

rfc_result rfc_monitor_gps(rfc_monitor *monitor, uint64_t time_us, const rfc_gps *gps)
{
    const rfc_result result = first_of(check_gps(gps), timely(monitor, time_us, monitor->gps_us));
    if (result != RFC_OK) {
        return result;
    }
    pass_time(monitor, time_us);
    if (monitor->inertial.motion.elapsed_s >= HOLD_S) {
        monitor->inertial.motion.drag_samples = 0; /* They are stale, and this call has a fix to pay for too. */
        step_estimate(monitor);
    }
    monitor->gps_us = time_us + 1;
    rfc_receiver *receiver = &monitor->receiver;
    monitor->events |= gps->spoofing_flag && !receiver->flagged ? RFC_EVENT_RECEIVER_FLAG : 0;
    receiver->flagged = gps->spoofing_flag;
    const bool waiting = monitor->trust.state == WAITING;
    if (!usable(gps) || (waiting && inertial_age_s(monitor) > HOLD_S)) {
        return RFC_OK;
    }
    if (waiting) {
        rfc_frame_place(&monitor->frame, gps->lat_e7, gps->lon_e7);
    }
    rfc_outlook expected;
    const rfc_real age_s = seconds_between(time_us, monitor->now_us);
    rfc_filter_expect(&monitor->estimate, monitor, age_s, &expected);
    const rfc_fix fix = {
        .position_m = rfc_frame_to_local(&monitor->frame, gps->lat_e7, gps->lon_e7),
        .velocity_mps = gps->has_velocity ? plane(gps->north_mps, gps->east_mps) : expected.velocity_mps,
        .altitude_m = gps->altitude_m,
        .age_s = age_s,
        .interval_s = most(receiver->age_s - age_s, REAL(0.001)),
        .has_velocity = gps->has_velocity,
        .has_altitude = gps->has_altitude,
        .outside_launch_area = outside_launch_area(monitor, gps),
    };
    receiver->interval_s = towards(receiver->interval_s, least(fix.interval_s, HOLD_S), REAL(0.1));
    rfc_trust_judge(monitor, &fix);
    rfc_trust_pass(monitor, 0);
    if (!coasting(monitor)) {
        receiver->accuracy_m = least(ACCURACY_TO_BOUND * gps->accuracy_m, MOST_ACCURACY_M);
    }
    return RFC_OK;
}

rfc_result rfc_monitor_baro(rfc_monitor *monitor, uint64_t time_us, rfc_real altitude_m)
{
    const rfc_result result = first_of(within(altitude_m, REAL(-1e5), REAL(1e5)), timely(monitor, time_us, 0));
    if (result == RFC_OK) {
        pass_time_and_step(monitor, time_us);
        rfc_vehicle_baro(monitor, altitude_m);
    }
    return result;
}

rfc_result rfc_monitor_airspeed(rfc_monitor *monitor, uint64_t time_us, rfc_real airspeed_mps)
{
    const rfc_result result = first_of(within(airspeed_mps, -1000, 1000), timely(monitor, time_us, 0));
    if (result == RFC_OK) {
        pass_time_and_step(monitor, time_us);
        monitor->vehicle.airspeed_mps = airspeed_mps;
    }
    return result;
}

rfc_result rfc_monitor_vehicle(rfc_monitor *monitor, uint64_t time_us, rfc_vehicle_kind kind, bool armed,
                               rfc_airborne airborne)
{
    const bool known = (uint32_t)kind <= RFC_VEHICLE_FIXED_WING && (uint32_t)airborne <= RFC_AIRBORNE_YES;
    const rfc_result result = first_of(known ? RFC_OK : RFC_OUT_OF_RANGE, timely(monitor, time_us, 0));
    if (result != RFC_OK) {
        return result;
    }
    pass_time_and_step(monitor, time_us);
    rfc_vehicle *vehicle = &monitor->vehicle;
    vehicle->armed = armed;
    vehicle->said_airborne = (uint8_t)airborne;
    if (vehicle->kind != (uint8_t)kind) {
        vehicle->kind = (uint8_t)kind;
        rfc_filter_forget_air(&monitor->estimate, monitor, true);
        rfc_witness_renew(monitor, true);
    }
    rfc_vehicle_review(monitor);
    return RFC_OK;
}

rfc_result rfc_monitor_advance(rfc_monitor *monitor, uint64_t time_us)
{
    const rfc_result result = timely(monitor, time_us, 0);
    if (result == RFC_OK) {
        pass_time_and_step(monitor, time_us);
    }
    return result;
}

rfc_result rfc_monitor_accept_gps(rfc_monitor *monitor)
{
    if (!coasting(monitor) || monitor->gps_us == 0 || monitor->receiver.age_s > SHORTEST_SILENCE_S) {
        return RFC_OUT_OF_RANGE;
    }
    monitor->launch_radius_m = 0;
    rfc_trust_adopt(monitor);
    rfc_trust_pass(monitor, 0);
    return RFC_OK;
}

rfc_result rfc_monitor_resume(rfc_monitor *monitor, const rfc_monitor_status *saved)
{
    const rfc_real velocity[] = {saved->north_mps, saved->east_mps};
    rfc_result result = first_of(all_within(velocity, 2, 1000), within(saved->error_bound_m, 0, REAL(1e9)));
    result = first_of(first_of(result, on_earth(saved->lat_e7, saved->lon_e7)), timely(monitor, saved->time_us, 0));
    result = first_of(result, monitor->trust.state == WAITING && saved->has_position ? RFC_OK : RFC_OUT_OF_RANGE);
    if (result != RFC_OK) {
        return result;
    }
    pass_time(monitor, saved->time_us);
    monitor->inertial.motion = (rfc_motion){0};
    rfc_frame_place(&monitor->frame, saved->lat_e7, saved->lon_e7);
    const rfc_real spread_m = least(saved->error_bound_m, REAL(1e6)) / BOUND_SPREAD;
    const rfc_outlook where = {plane(0, 0), plane(saved->north_mps, saved->east_mps), square(spread_m),
                               RESUMED_VELOCITY_VARIANCE};
    rfc_filter_place(&monitor->estimate, monitor, &where);
    monitor->receiver.velocity_mps = where.velocity_mps;
    monitor->receiver.age_s = LONGEST_SILENCE_S;
    monitor->vehicle.has_flown = saved->cause == RFC_CAUSE_ALARM;
    rfc_trust_resume(monitor, saved->cause == RFC_CAUSE_ALARM);
    return RFC_OK;
}
