/* The tests. Each gives a ratio that is 1 at its threshold. A threshold is a floor, plus what the IMU says of the
 * manoeuvre, plus noise learned from earlier fixes. The learned part is slow and capped, so an attacker who feeds noise
 * first gains a known amount at most. The accuracy that the receiver claims plays no part.
 */
#include "monitor_parts.h"

static void rfc_detector_settle(rfc_monitor *m)
{
    rfc_detector *d = &m->detector;
    d->felt_mps = m->estimate.x[VELOCITY];
    d->steady_bias_mps2 = m->estimate.x[BIAS];
    d->felt_variance = variance_of(&m->estimate, VELOCITY);
    d->earlier_drag_mps2 = d->drag_mps2;
    d->earlier_velocity_mps = d->felt_mps;
    d->unfelt_mps = plane(0, 0);
}

void rfc_detector_restart(rfc_monitor *m)
{
    rfc_detector *d = &m->detector;
    d->slip_m = d->slip_mps = d->creep_m = d->creep_mps = plane(0, 0);
    d->slow_velocity_mps = m->receiver.velocity_mps;
    rfc_detector_settle(m);
    d->slip_variance = d->moving_s = d->statistic = 0;
    d->has_altitude_offset = false;
}

/* GPS against itself: between two fixes, the position must move as the velocity says. */
static void test_position(rfc_monitor *m, const rfc_fix *fix, rfc_evidence *evidence)
{
    rfc_detector *d = &m->detector;
    const rfc_real dt = fix->interval_s;
    const rfc_plane mean_mps = blend(m->receiver.velocity_mps, fix->velocity_mps, REAL(0.5));
    const rfc_plane step_m = minus(minus(fix->position_m, m->receiver.position_m), scaled(mean_mps, dt));

    /* Time stamps jitter, and between distant fixes the vehicle need not have flown straight. */
    const rfc_real speed2 = least(power(mean_mps), power(m->estimate.x[VELOCITY]) + JUMP_SPEED_MARGIN);
    const rfc_real timing = square(slow_link(m) ? SLOW_JUMP_TIMING_S : JUMP_TIMING_S) * speed2;
    const rfc_real unseen = square(dt * least(dt, 10)) * (JUMP_UNSEEN + JUMP_UNSEEN_PER_ACTIVITY * m->inertial.activity);
    const rfc_real unknown = fix->has_velocity ? 0 : JUMP_NO_VELOCITY * square(dt);
    const rfc_real floor_m = !m->vehicle.armed ? GROUND_JUMP_M : slow_link(m) ? SLOW_JUMP_M : JUMP_M;
    evidence->step_m = step_m;
    evidence->step_limit_m = root(square(floor_m) + timing + unseen + unknown + JUMP_PER_LEARNED * d->step_power);

    /* A step that takes back earlier slip is a receiver correcting itself. */
    const bool corrects = !coasting(m) && 4 * power(plus(step_m, d->slip_m)) < power(step_m);
    const rfc_real jump_m = length(corrects ? plus(step_m, d->slip_m) : step_m);
    evidence->ratio[RFC_TEST_JUMP] = jump_m / evidence->step_limit_m;
    if (jump_m > evidence->step_limit_m || (coasting(m) && jump_m > evidence->step_limit_m / 2)) {
        return;
    }
    if (!coasting(m) && dt < HOLD_S) {
        d->step_power = towards(d->step_power, least(power(step_m), JUMP_LEARNED_LIMIT), weight(dt, NOISE_MEMORY_S));
    }

    /* The slip is a cumulative sum of the steps, with forgetting. Position and velocity need not be equally late, which
     * shows as slip in proportion to the change of velocity. */
    const rfc_real kept = 1 - weight(dt, SLIP_MEMORY_S);
    d->slip_m = plus(scaled(d->slip_m, kept), step_m);
    const rfc_plane rate_mps = shortened(scaled(step_m, 1 / dt), LONGEST_SLIP_MPS);
    d->slip_mps = blend(d->slip_mps, rate_mps, weight(dt, SLIP_RATE_MEMORY_S));
    d->slip_variance = d->slip_variance * square(kept) + SLIP_PER_UNSEEN * unseen;
    d->slow_velocity_mps = blend(d->slow_velocity_mps, fix->velocity_mps, 1 - kept);
    const rfc_real change2 = power(minus(fix->velocity_mps, d->slow_velocity_mps));
    const rfc_real limit2 = square(slow_link(m) ? SLOW_SLIP_M : SLIP_M) + d->slip_variance + timing +
                            square(SLIP_LATENCY_S) * change2;

    /* Honest receivers slip by metres too, but in bursts. A CUSUM of the clipped rate answers only to steady slip. */
    const rfc_real scale = slow_link(m) ? SLOW_CREEP_SCALE : 1;
    const rfc_real allowed_mps = scale * CREEP_ALLOWED_MPS + CREEP_PER_SPEED * root(speed2), counted_s = least(dt, HOLD_S);
    d->creep_mps = blend(d->creep_mps, rate_mps, weight(dt, CREEP_SMOOTHING_S));
    d->creep_m = plus(d->creep_m, scaled(shortened(d->creep_mps, allowed_mps + scale * CREEP_COUNTED_MPS), counted_s));
    d->creep_m = minus(d->creep_m, shortened(d->creep_m, allowed_mps * counted_s));
    const rfc_real creep2 = square(slow_link(m) ? SLOW_CREEP_M : CREEP_M) + square(CREEP_LATENCY_S) * change2;
    const rfc_real rate2 = square(scale * SLIP_MPS) + timing + SLIP_RATE_PER_ACTIVITY * m->inertial.activity + unseen / square(dt);
    evidence->ratio[RFC_TEST_SLIP] = root(most(most(power(d->slip_m) / limit2, power(d->creep_m) / creep2), power(d->slip_mps) / rate2));
}

/* Integrates what the IMU felt. It cannot use the estimate's velocity or latest bias, which GPS bends within a second. */
void rfc_detector_feel(rfc_monitor *m)
{
    rfc_detector *d = &m->detector;
    const rfc_motion *motion = &m->inertial.motion;
    const rfc_plane net_mps = minus(motion->gained_mps, scaled(d->steady_bias_mps2, motion->elapsed_s));
    d->felt_mps = plus(d->felt_mps, times(m->estimate.x[TURN], net_mps));
    d->manoeuvre_mps = scaled(plus(d->manoeuvre_mps, net_mps), 1 - weight(motion->elapsed_s, MANOEUVRE_MEMORY_S));
    d->felt_variance += motion->gained_variance;
    if (motion->drag_samples > 0) {
        const rfc_plane drag = minus(rfc_filter_drag(m, motion), times(m->estimate.x[TRIM], m->inertial.heading));
        d->drag_mps2 = blend(d->drag_mps2, drag, weight(motion->elapsed_s, DRAG_SMOOTHING_S));
    }
    d->steady_bias_mps2 = plus(d->steady_bias_mps2, minus(motion->nudge_mps2, shortened(motion->nudge_mps2, BELIEVED_NUDGE_MPS3 * motion->elapsed_s)));
    d->steady_bias_mps2 = blend(d->steady_bias_mps2, m->estimate.x[BIAS], weight(motion->elapsed_s, STEADY_BIAS_MEMORY_S));
}

/* GPS against the IMU, over a few seconds: the change of velocity that the IMU did not feel. */
static void test_velocity(rfc_monitor *m, const rfc_fix *fix, rfc_evidence *evidence)
{
    rfc_detector *d = &m->detector;
    const rfc_real dt = fix->interval_s;
    rfc_outlook expected;
    rfc_filter_expect(&m->estimate, m, fix->age_s, &expected);
    const rfc_plane since_step_mps = minus(expected.velocity_mps, m->estimate.x[VELOCITY]);
    const rfc_plane unfelt = minus(fix->velocity_mps, plus(d->felt_mps, since_step_mps));

    /* Drag is a second opinion with errors of its own: a real change of velocity is a change of airspeed too. */
    const rfc_plane k = m->estimate.x[DRAG];
    const rfc_plane airspeed_mps = scaled(times(minus(d->drag_mps2, d->earlier_drag_mps2), conjugate(k)), -1 / power(k));
    const rfc_plane windy = minus(minus(fix->velocity_mps, d->earlier_velocity_mps), airspeed_mps);
    const rfc_real drag_share = m->aided ? weight(DRAG_SAY * power(k), power(k) + DRAG_SAY_NOISE * m->estimate.drag_misfit) : 0;
    const rfc_plane joint = blend(unfelt, windy, drag_share);
    const rfc_real aged = m->aided ? weight(dt, EARLIER_S) : 1;
    d->earlier_drag_mps2 = blend(d->earlier_drag_mps2, d->drag_mps2, aged);
    d->earlier_velocity_mps = blend(d->earlier_velocity_mps, fix->velocity_mps, aged);
    d->unfelt_mps = blend(d->unfelt_mps, joint, weight(dt, UNFELT_SMOOTHING_S));
    const rfc_real limit2 = square(slow_link(m) || grounded(m) ? SLOW_UNFELT_MPS : UNFELT_MPS) + UNFELT_PER_LEARNED * d->unfelt_power +
                            (slow_link(m) ? SLOW_UNFELT_PER_ACTIVITY : 0) * m->inertial.activity +
                            (UNFELT_PER_MANOEUVRE + UNFELT_PER_TURN * variance_of(&m->estimate, TURN)) * power(d->manoeuvre_mps) +
                            UNFELT_PER_VARIANCE * (d->felt_variance + m->inertial.motion.gained_variance);
    evidence->ratio[RFC_TEST_VELOCITY] = root(power(d->unfelt_mps) / limit2);
    d->unfelt_power = towards(d->unfelt_power, least(power(joint), UNFELT_LEARNED_LIMIT), weight(least(dt, 1), UNFELT_LEARNED_S));
    const rfc_real forgotten = weight(dt, UNFELT_MEMORY_S);
    d->felt_mps = plus(d->felt_mps, scaled(unfelt, forgotten));
    d->felt_variance *= square(1 - forgotten);
}

/* GPS against the witnesses, over tens of seconds. */
static rfc_real test_drift(const rfc_monitor *m, const rfc_fix *fix)
{
    rfc_real worst = 0;
    for (int i = 0; i < RFC_WITNESSES; i++) {
        rfc_outlook expected;
        rfc_filter_expect(&m->witnesses[i], m, fix->age_s, &expected);
        const rfc_real away = power(minus(fix->position_m, expected.position_m)) /
                              (square(DRIFT_M) + DRIFT_PER_VARIANCE * expected.position_variance);
        const rfc_real apart = power(minus(fix->velocity_mps, expected.velocity_mps)) /
                               (square(slow_link(m) ? SLOW_DRIFT_MPS : DRIFT_MPS) + DRIFT_SPEED_PER_VARIANCE * expected.velocity_variance);
        worst = most(worst, most(away, apart));
    }
    return root(worst);
}

static void test_altitude(rfc_monitor *m, const rfc_fix *fix, rfc_evidence *evidence)
{
    rfc_detector *d = &m->detector;
    if (!fix->has_altitude || !m->vehicle.has_ground || m->vehicle.baro_age_s > HOLD_S) {
        return;
    }
    const rfc_real offset_m = fix->altitude_m - m->vehicle.baro_m;
    if (!d->has_altitude_offset || m->trust.state == LOST) {
        d->altitude_offset_m = offset_m;
        d->has_altitude_offset = true;
    }
    evidence->altitude_error_m = absolute(offset_m - d->altitude_offset_m);
    evidence->ratio[RFC_TEST_ALTITUDE] = evidence->altitude_error_m / ALTITUDE_STEP_M;
    if (evidence->altitude_error_m < ALTITUDE_STEP_M) {
        d->altitude_offset_m = towards(d->altitude_offset_m, offset_m, weight(fix->interval_s, ALTITUDE_MEMORY_S));
    }
}

static rfc_real test_standstill(rfc_monitor *m, const rfc_fix *fix)
{
    rfc_detector *d = &m->detector;
    const rfc_real speed_mps = most(length(fix->velocity_mps), length(plus(fix->velocity_mps, d->slip_mps)));
    const bool moving = parked(m) && speed_mps > STANDSTILL_MPS;
    const rfc_real dt = least(fix->interval_s, 1);
    d->moving_s = clamp(d->moving_s + (moving ? dt : -dt), 0, 2 * STANDSTILL_S);
    return d->moving_s / STANDSTILL_S;
}

void rfc_detector_examine(rfc_monitor *m, const rfc_fix *fix, rfc_evidence *evidence)
{
    *evidence = (rfc_evidence){0};
    rfc_real *ratio = evidence->ratio;
    test_position(m, fix, evidence);
    test_altitude(m, fix, evidence);
    ratio[RFC_TEST_STANDSTILL] = test_standstill(m, fix);
    ratio[RFC_TEST_LAUNCH_AREA] = fix->outside_launch_area ? 2 : 0;
    if (m->trust.state == TRUSTED && m->vehicle.armed) {
        test_velocity(m, fix, evidence);
        ratio[RFC_TEST_DRIFT] = test_drift(m, fix);
    } else {
        rfc_detector_settle(m);
    }
    /* On the ground, reflections and a receiver that is still settling move the fix by tens of metres. */
    if (!m->vehicle.armed) {
        ratio[RFC_TEST_SLIP] = ratio[RFC_TEST_ALTITUDE] = 0;
        m->detector.slip_m = m->detector.creep_m = plane(0, 0);
    }
    for (int test = 0; test <= RFC_TEST_LAUNCH_AREA; test++) {
        ratio[test] *= m->receiver.flagged && m->vehicle.armed ? FLAGGED_GAIN : 1;
        evidence->worst = ratio[test] > ratio[evidence->worst] ? (rfc_test)test : evidence->worst;
    }
    /* A jump disturbs the slower tests too, but it is what happened. */
    evidence->worst = ratio[RFC_TEST_JUMP] > 1 && !fix->outside_launch_area ? RFC_TEST_JUMP : evidence->worst;
}

/* The paper's detector: S' = delta S + d' Pd^-1 d against chi^2(alpha) / (1 - delta). */
rfc_real rfc_detector_cusum(rfc_monitor *m, const rfc_fix *fix)
{
    rfc_outlook expected;
    rfc_filter_expect(&m->estimate, m, fix->age_s, &expected);
    const rfc_real per_axis = (expected.position_variance + PAPER_GPS_VARIANCE) / 2;
    m->detector.cusum = PAPER_DELTA * m->detector.cusum + power(minus(fix->position_m, expected.position_m)) / per_axis;
    return m->detector.cusum * (1 - PAPER_DELTA) / PAPER_CHI_SQUARED;
}
