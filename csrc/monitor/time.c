/* What happens as time passes: sensors age, silence is noticed, and the filters step. */
#include "monitor.h"

static void warn(rfc_monitor *m, uint32_t events)
{
    m->events |= events & ~m->told;
    m->told |= events;
}

static void restart_following(rfc_monitor *m)
{
    for (int i = 0; i < COUNT(m->following); i++) {
        rfc_following_restart(&m->following[i]);
    }
}

static inline void conclude(rfc_monitor *m, rfc_finding finding, rfc_test test)
{
    const bool was_coasting = coasting(m);
    m->events |= rfc_machine_take(&m->machine, finding, test);
    if (coasting(m) && !was_coasting) {
        rfc_recovery_open(&m->recovery, m->receiver.age_us,
                          m->inertial.drag.age_us > HOLD_US ? m->inertial.drag.age_us : 0);
        restart_following(m);
    }
}

static bool imu_set_aside(const rfc_monitor *m)
{
    return rfc_imu_misaligned(&m->imu) || rfc_attitude_misaligned(&m->attitude);
}

SHARED bool imu_silent(const rfc_monitor *m)
{
    return rfc_inertial_age_us(&m->inertial) > (rfc_imu_carries_attitude(&m->imu) ? SETTLE_US : SILENCE_US);
}

static void renew_witnesses(rfc_monitor *m, bool all)
{
    /* A heading that GPS has had to turn far is no better than one that nothing has borne out. */
    const rfc_real turned2 = square(power(minus(m->estimate.x[TURN], plane(1, 0))));
    rfc_witnesses_renew(m->witnesses, &m->estimate, clamp(turned2, m->velocity.heading_unproven, 1), all);
}

static void notice_silence(rfc_monitor *m)
{
    const uint8_t before = m->machine.state;
    if (rfc_receiver_silent(&m->receiver, rfc_imu_coarseness(&m->imu))) {
        const bool down = !m->vehicle.armed || (m->vehicle.resting && !m->vehicle.airborne);
        conclude(m, down && imu_silent(m) ? POWERED_DOWN : GPS_SILENT, 0);
        rfc_recovery_silence(&m->recovery);
        restart_following(m);
        if (before != m->machine.state) {
            /* A receiver often goes astray before it fails. */
            rfc_filter_doubt(&m->estimate, plane(0, 0), plane(m->bound.suspected_mps, 0));
        }
    } else if (!imu_silent(m)) {
        conclude(m, IMU_HEARD, 0);
        if (before != m->machine.state) {
            renew_witnesses(m, true);
        }
    } else if (later(m->receiver.age_us, HOLD_US) < rfc_inertial_age_us(&m->inertial)) {
        conclude(m, IMU_SILENT, 0); /* Otherwise the whole link may have failed, which is told once, as lost GPS. */
    }
}

static void pass_time(rfc_monitor *m, uint64_t time_us)
{
    if (time_us <= m->now_us) {
        return;
    }
    const uint64_t apart_us = time_us - m->now_us;
    const uint32_t step_us = apart_us < FOREVER_US ? (uint32_t)apart_us : FOREVER_US;
    m->now_us = time_us;
    m->believed_us = later(m->believed_us, coasting(m) ? 0 : step_us);
    rfc_vehicle_pass(&m->vehicle, apart_us);
    rfc_receiver_pass(&m->receiver, step_us);
    WITH_EXTRA(pass_spare(m, step_us); pass_odometers(m, step_us));
    rfc_barometer_pass(&m->barometer, step_us);
    rfc_inertial_pass(&m->inertial, step_us, power(m->estimate.x[VELOCITY]));
    if (coasting(m)) {
        const bool imu_heard = m->inertial.drag.age_us <= HOLD_US;
        const bool handled = !m->vehicle.armed && !(m->vehicle.resting && imu_heard);
        rfc_recovery_pass(&m->recovery, step_us, imu_heard, handled, length(m->estimate.x[VELOCITY]));
    }
    notice_silence(m);
}

static void review_vehicle(rfc_monitor *m)
{
    const rfc_vehicle before = m->vehicle;
    const bool was_aided = m->air.usable;
    rfc_outlook now;
    look_now(m, &now);
    const rfc_real speed_mps = most(m->machine.state == WAITING ? 0 : length(now.velocity_mps), m->air.airspeed_mps);
    warn(m, rfc_vehicle_review(&m->vehicle, &m->imu, &m->barometer, speed_mps, m->inertial.drag.age_us <= HOLD_US));
    rfc_air_review(&m->air, &m->vehicle);
    const bool took_off = m->vehicle.airborne && !before.airborne && !coasting(m);
    if (m->air.usable && (!was_aided || took_off) && !(m->air.winged && coasting(m))) {
        rfc_filter_forget_wind(&m->estimate);
    }
    /* What seemed to be rest may have been a moving deck. */
    if (!coasting(m) && (took_off || (m->air.usable && !was_aided) || (before.resting && !m->vehicle.resting))) {
        renew_witnesses(m, true);
    }
}

static void shift_estimate(rfc_monitor *m, rfc_plane by_m)
{
    WITH_PAPER(m, rfc_paper_shift(&m->paper, by_m))
    rfc_filter_shift(&m->estimate, by_m);
    rfc_witnesses_shift(m->witnesses, by_m);
}

static void follow_frame(rfc_monitor *m)
{
    rfc_outlook now;
    look_now(m, &now);
    shift_estimate(m, scaled(rfc_frame_follow(&m->frame, now.position_m), -1));
}

static void navigate(rfc_monitor *m, const rfc_motion *motion)
{
    WITH_PAPER(m, rfc_paper_pass(&m->paper, motion))
    rfc_velocity_feel(&m->velocity, motion, &m->estimate, coasting(m));
    rfc_filter_step(&m->estimate, motion, &m->inertial, &m->air, m->machine.state != ALARMED);
    WITH_EXTRA(step_odometers(m, motion));
    WITH_CALIBRATION(review_calibration(m, motion->elapsed_us));
    if (!coasting(m)) {
        rfc_witnesses_feed(m->witnesses, motion);
    }
    if (m->vehicle.resting && (coasting(m) || m->receiver.age_us > HOLD_US) && rfc_filter_rest(&m->estimate)) {
        rfc_recovery_refute(&m->recovery);
    }
}

static void step_estimate(rfc_monitor *m)
{
    if (coasting(m)) {
        keep_bound(m);
    }
    rfc_motion motion;
    const rfc_real climb_mps = rfc_barometer_current(&m->barometer) ? m->barometer.climb_mps : 0;
    rfc_inertial_close(&m->inertial, &m->imu, &m->attitude, &m->air, climb_mps, m->receiver.latency_s, &motion);
    if (m->machine.state != WAITING) {
        navigate(m, &motion);
        follow_frame(m);
        update_bound(m, motion.elapsed_us);
    }
    review_vehicle(m);
}

/* The estimate steps with the IMU, or when that is silent, with whatever else arrives. The witnesses use the calls in
 * between. */
static void step_one_filter(rfc_monitor *m, uint32_t due_us)
{
    if (m->inertial.motion.elapsed_us >= due_us) {
        step_estimate(m);
    } else if (!coasting(m)) {
        rfc_witnesses_step(m->witnesses, &m->inertial, &m->air, m->vehicle.resting);
    }
}
