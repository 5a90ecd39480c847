/* The public calls: each checks its input before it changes anything, moves the clock, and hands the sample on. */
#include "monitor.h"

#define LATEST_US (UINT64_C(1) << 62)
#define TRAILING_US 5000000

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

SHARED rfc_result on_earth(int32_t lat_e7, int32_t lon_e7)
{
    const bool valid = lat_e7 >= -900000000 && lat_e7 <= 900000000 && lon_e7 >= -1800000000 && lon_e7 <= 1800000000;
    return valid ? RFC_OK : RFC_OUT_OF_RANGE;
}

static rfc_result first_of(rfc_result a, rfc_result b) { return a != RFC_OK ? a : b; }

SHARED rfc_result timely(const rfc_monitor *m, uint64_t time_us, uint64_t earliest_us)
{
    if (time_us >= LATEST_US) {
        return RFC_OUT_OF_RANGE;
    }
    return time_us < earliest_us || time_us + TRAILING_US < m->now_us ? RFC_OUT_OF_ORDER : RFC_OK;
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

SHARED uint32_t since_us(uint64_t from_us, uint64_t to_us)
{
    return to_us <= from_us ? 0 : to_us - from_us < FOREVER_US ? (uint32_t)(to_us - from_us) : FOREVER_US;
}

/* Returns the time since the last sample of a kind, and notes this one. */
static uint32_t stamp(uint64_t *after_us, uint64_t time_us)
{
    const uint32_t step_us = *after_us == 0 ? FOREVER_US : since_us(*after_us - 1, time_us);
    *after_us = time_us + 1;
    return step_us;
}

static void pass_time_and_step(rfc_monitor *m, uint64_t time_us)
{
    pass_time(m, time_us);
    step_one_filter(m, HOLD_US);
}

/* Hard thrust along the nose feels like a tailsitter's hover. But the view of one is never shown on the wing, and it
 * cannot begin in flight without a step of the attitude that a gyro would see. */
static bool may_show_hover_view(const rfc_monitor *m)
{
    const bool may_have_stepped = !m->attitude.from_gyro || (m->told & RFC_EVENT_ATTITUDE_STEP);
    return !m->vehicle.airborne || (m->vehicle.kind != RFC_VEHICLE_FIXED_WING && may_have_stepped);
}

rfc_monitor_config rfc_monitor_defaults(void) { return (rfc_monitor_config){.tolerance_m = 50}; }

rfc_result rfc_monitor_init(rfc_monitor *monitor, const rfc_monitor_config *config)
{
    rfc_result result = first_of(
        first_of(within(config->tolerance_m, REAL(0.1), REAL(1e5)), within(config->launch_radius_m, 0, REAL(1e6))),
        on_earth(config->launch_lat_e7, config->launch_lon_e7));
#ifdef RFC_NO_PAPER
    result = first_of(result, config->paper_rules ? RFC_OUT_OF_RANGE : RFC_OK);
#endif
    if (result != RFC_OK) {
        return result;
    }
    *monitor = (rfc_monitor){0};
    monitor->settings = (rfc_settings){config->tolerance_m,   config->launch_radius_m, config->launch_lat_e7,
                                       config->launch_lon_e7, config->paper_rules,     config->strict_return};
    rfc_vehicle_report(&monitor->vehicle, RFC_VEHICLE_UNKNOWN, true, RFC_AIRBORNE_UNKNOWN);
    rfc_imu_start(&monitor->imu);
    rfc_receiver_start(&monitor->receiver);
    WITH_EXTRA(rfc_receiver_start(&monitor->extra.spare.receiver));
    rfc_attitude_start(&monitor->attitude);
    rfc_inertial_start(&monitor->inertial);
    rfc_frame_place(&monitor->frame, 0, 0);
    rfc_filter_start(&monitor->estimate, &monitor->air);
    rfc_velocity_start(&monitor->velocity);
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
    const uint32_t step_us = stamp(&monitor->imu_us, time_us);
    warn(monitor, rfc_imu_sample(&monitor->imu, xyz(forward_mps2, right_mps2, down_mps2),
                                 xyz(roll_radps, pitch_radps, yaw_radps), step_us,
                                 monitor->vehicle.airborne && !monitor->vehicle.resting));
    const bool followed = since_us(monitor->attitude_us, monitor->now_us) <= SILENCE_US - SETTLE_US;
    rfc_attitude_turn(&monitor->attitude, &monitor->imu, step_us, followed);
    if (monitor->attitude_us != 0) {
        const rfc_vector down = rfc_down_in_body(&monitor->attitude.body_to_earth);
        rfc_imu_check_axes(&monitor->imu, down, step_us, since_us(monitor->attitude_us, monitor->now_us) <= HOLD_US,
                           may_show_hover_view(monitor));
        rfc_inertial_sense(&monitor->inertial, &monitor->imu, &monitor->attitude, power(monitor->estimate.x[VELOCITY]),
                           imu_set_aside(monitor));
        /* Where vibration has spoiled the IMU so far, that has been told. */
        const bool askew = monitor->inertial.set_aside_us > SETTLE_US && rfc_imu_shaking(&monitor->imu) < REAL(0.1);
        warn(monitor, askew ? RFC_EVENT_IMU_AXES : 0);
    }
    step_one_filter(monitor, STEP_US);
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
    const uint32_t step_us = stamp(&monitor->attitude_us, time_us);
    const rfc_real age_s = seconds(since_us(monitor->attitude_us, monitor->imu_us)) -
                           seconds(since_us(monitor->imu_us, monitor->attitude_us));
    const rfc_correction correction =
        rfc_attitude_follow(&monitor->attitude, &monitor->imu, rfc_quaternion_of_euler(roll_rad, pitch_rad, yaw_rad),
                            age_s, step_us, monitor->machine.state == ALARMED, monitor->air.winged);
    rfc_inertial_lean(&monitor->inertial, &monitor->attitude, &correction, &monitor->imu, monitor->vehicle.kind);
    warn(monitor, monitor->vehicle.airborne ? correction.events : 0);
    if (correction.events == RFC_EVENT_HEADING_STEP) {
        rfc_filter_forget_heading(&monitor->estimate);
        rfc_velocity_turn(&monitor->velocity, correction.heading_step);
    }
    WITH_EXTRA(turn_odometers(monitor, &correction));
    step_one_filter(monitor, HOLD_US);
    return RFC_OK;
}

static rfc_result take_report(rfc_monitor *monitor, uint64_t time_us, const rfc_gps *gps)
{
    const rfc_result result = first_of(check_gps(gps), timely(monitor, time_us, monitor->gps_us));
    if (result != RFC_OK) {
        return result;
    }
    pass_time(monitor, time_us);
    if (monitor->inertial.motion.elapsed_us >= HOLD_US) {
        step_estimate(monitor);
    }
    monitor->gps_us = time_us + 1;
    const uint32_t flagged = rfc_receiver_flag(&monitor->receiver, gps->spoofing_flag);
    monitor->events |= EXTRA_OR(monitor->extra.spare.receiver.flagged, false) ? 0 : flagged;
    const bool ready = monitor->machine.state != WAITING || rfc_inertial_age_us(&monitor->inertial) <= HOLD_US;
    if (!rfc_receiver_usable(gps)) {
        rfc_recovery_no_fix(&monitor->recovery);
    } else if (ready) {
        take_fix(monitor, gps, since_us(time_us, monitor->now_us));
        notice_silence(monitor);
    }
    return RFC_OK;
}

rfc_result rfc_monitor_gps(rfc_monitor *monitor, uint64_t time_us, const rfc_gps *gps)
{
    return EXTRA_OR(take_either_report(monitor, 0, time_us, gps), take_report(monitor, time_us, gps));
}

rfc_result rfc_monitor_baro(rfc_monitor *monitor, uint64_t time_us, rfc_real altitude_m)
{
    const rfc_result result = first_of(within(altitude_m, REAL(-1e5), REAL(1e5)), timely(monitor, time_us, 0));
    if (result == RFC_OK) {
        pass_time_and_step(monitor, time_us);
        if (rfc_barometer_sample(&monitor->barometer, altitude_m, &monitor->vehicle)) {
            rfc_altitude_restart(&monitor->altitude);
        }
    }
    return result;
}

rfc_result rfc_monitor_airspeed(rfc_monitor *monitor, uint64_t time_us, rfc_real airspeed_mps)
{
    const rfc_result result = first_of(within(airspeed_mps, -1000, 1000), timely(monitor, time_us, 0));
    if (result == RFC_OK) {
        pass_time_and_step(monitor, time_us);
        rfc_air_sample(&monitor->air, airspeed_mps, rfc_imu_carries_attitude(&monitor->imu));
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
    const rfc_vehicle before = monitor->vehicle;
    if (armed && !before.armed) {
        monitor->told = 0;
        WITH_EXTRA(monitor->extra.relative[0].standing.told = monitor->extra.relative[1].standing.told = 0);
        WITH_EXTRA(monitor->extra.spare.standing[0].told = monitor->extra.spare.standing[1].told = 0);
    }
    const bool had_wing = monitor->air.winged;
    rfc_vehicle_report(&monitor->vehicle, kind, armed, airborne);
    review_vehicle(monitor);
    if (before.kind != (uint8_t)kind && !(had_wing && monitor->air.winged)) {
        rfc_filter_forget_airframe(&monitor->estimate, &monitor->air);
        WITH_CALIBRATION(apply_calibration(monitor));
        renew_witnesses(monitor, true);
    }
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
    if (!coasting(monitor) || monitor->gps_us == 0 || monitor->receiver.age_us > SETTLE_US) {
        return RFC_OUT_OF_RANGE;
    }
    monitor->vouched = true;
    monitor->hidden_offset_m = monitor->gps_offset_m + monitor->bound.radius_m;
    adopt_gps(monitor);
    notice_silence(monitor);
    return RFC_OK;
}

rfc_result rfc_monitor_resume(rfc_monitor *monitor, const rfc_monitor_status *saved)
{
    const rfc_real velocity[] = {saved->north_mps, saved->east_mps};
    rfc_result result = first_of(all_within(velocity, 2, 1000), within(saved->error_bound_m, 0, REAL(1e9)));
    result = first_of(first_of(result, on_earth(saved->lat_e7, saved->lon_e7)), timely(monitor, saved->time_us, 0));
    result = first_of(result, monitor->machine.state == WAITING && saved->has_position ? RFC_OK : RFC_OUT_OF_RANGE);
    if (result != RFC_OK) {
        return result;
    }
    pass_time_and_step(monitor, saved->time_us);
    resume_from(monitor, saved);
    return RFC_OK;
}

rfc_result rfc_monitor_restore(rfc_monitor *monitor, const rfc_monitor *saved)
{
    const bool usable = saved->machine.state > WAITING && saved->machine.state <= ALARMED &&
                        saved->machine.test <= RFC_TEST_ODOMETRY && monitor->machine.state == WAITING &&
                        saved->settings.paper_rules == monitor->settings.paper_rules;
    const rfc_result result = first_of(usable ? RFC_OK : RFC_OUT_OF_RANGE, timely(monitor, saved->now_us, 0));
    if (result != RFC_OK) {
        return result;
    }
    const rfc_settings settings = monitor->settings;
    const rfc_vehicle vehicle = monitor->vehicle;
    const uint64_t now_us = monitor->now_us;
    *monitor = *saved;
    monitor->settings = settings;
    monitor->events |= saved->machine.state == ALARMED ? RFC_EVENT_ALARM : 0;
    if (vehicle.kind != RFC_VEHICLE_UNKNOWN && now_us >= saved->now_us) {
        rfc_monitor_vehicle(monitor, now_us, (rfc_vehicle_kind)vehicle.kind, vehicle.armed,
                            (rfc_airborne)vehicle.said_airborne);
    }
    return RFC_OK;
}
