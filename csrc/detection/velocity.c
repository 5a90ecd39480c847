/* GPS against the IMU, over a few seconds: the change of velocity that the IMU did not feel.
 *
 * The test keeps a velocity and a bias of its own, because GPS bends the estimate's within a second.
 */
#include "detection.h"

static void rfc_velocity_start(rfc_velocity_test *test)
{
    *test = (rfc_velocity_test){.usual_power = square(CREEP_MPS), .heading_unproven = 1, .turn = {1, 0}};
}

static void rfc_velocity_restart(rfc_velocity_test *test, const rfc_filter *estimate)
{
    test->inertial_mps = estimate->x[VELOCITY];
    test->bias_mps2 = estimate->x[BIAS];
    test->variance = variance_of(estimate, VELOCITY);
    test->bias_variance = variance_of(estimate, BIAS);
    test->residual_mps = plane(0, 0);
    test->turn = estimate->x[TURN];
}

/* While the compass error is being learned, what was felt a moment ago must turn with it, or it would not add up. */
static void follow_turn(rfc_velocity_test *test, rfc_plane turn)
{
    const rfc_plane ratio = scaled(turned(turn, conjugate(test->turn)), 1 / power(test->turn));
    const rfc_plane change = scaled(minus(ratio, plane(1, 0)), test->heading_unproven);
    const rfc_plane manoeuvre_mps = turned(test->manoeuvre_mps, change), felt_mps = turned(test->felt_mps, change);
    test->inertial_mps = plus(test->inertial_mps, manoeuvre_mps);
    test->manoeuvre_mps = plus(test->manoeuvre_mps, manoeuvre_mps);
    test->felt_mps = plus(test->felt_mps, felt_mps);
    test->residual_mps = minus(test->residual_mps, felt_mps);
    test->turn = turn;
}

static void rfc_velocity_turn(rfc_velocity_test *test, rfc_plane step)
{
    test->heading_unproven = 1;
    test->turn = turned(test->turn, conjugate(step));
}

static void rfc_velocity_feel(rfc_velocity_test *test, const rfc_motion *motion, const rfc_filter *estimate)
{
    follow_turn(test, estimate->x[TURN]);
    const rfc_real h = seconds(motion->elapsed_us);
    const rfc_plane net_mps = minus(motion->delta_velocity_mps, scaled(test->bias_mps2, h - motion->blind_s));
    const rfc_plane gained_mps = turned(estimate->x[TURN], net_mps);
    test->inertial_mps = plus(test->inertial_mps, gained_mps);
    test->manoeuvre_mps = scaled(plus(test->manoeuvre_mps, gained_mps), 1 - weight(h, RESIDUAL_MEMORY_S));
    test->variance += motion->velocity_variance + motion->bias_variance * square(RECENT_S) +
                      test->bias_variance * 2 * h * RESIDUAL_MEMORY_S;
    test->bias_variance *= 1 - weight(h, RECENT_S);
    test->bias_mps2 =
        blend(plus(test->bias_mps2, rfc_motion_pulled(motion)), estimate->x[BIAS], weight(h, 2 * BRIEF_S));
    test->heading_unproven = least(test->heading_unproven + motion->heading_variance, 1);
}

static rfc_plane rfc_velocity_residual(const rfc_velocity_test *test, const rfc_fix *fix, rfc_plane late_mps)
{
    return minus(fix->velocity_mps, plus(test->inertial_mps, late_mps));
}

static rfc_plane rfc_velocity_jerk(const rfc_velocity_test *test, const rfc_filter *estimate, const rfc_inertial *in)
{
    return minus(rfc_filter_lagged(estimate, in), scaled(test->manoeuvre_mps, 1 / RESIDUAL_MEMORY_S));
}

static rfc_real rfc_velocity_examine(rfc_velocity_test *test, const rfc_fix *fix, rfc_plane late_mps,
                                     const rfc_inertial *in)
{
    const rfc_real dt = seconds(fix->interval_us), smoothing = weight(dt, RESIDUAL_SMOOTHING_S);
    const rfc_plane residual_mps = rfc_velocity_residual(test, fix, late_mps);
    test->residual_mps = blend(test->residual_mps, residual_mps, smoothing);
    test->felt_mps = blend(test->felt_mps, test->manoeuvre_mps, smoothing);

    const rfc_real felt2 = power(test->felt_mps), unproven = test->heading_unproven;
    const rfc_real residual2 = heading_proof(test->residual_mps, test->felt_mps, unproven);

    /* An honest manoeuvre shows in both. One that GPS does not show may be the autopilot's answer to a spoof, and must
     * not widen the test, unless the fixes are too rough to show it in time. */
    const rfc_real unshown2 = most(felt2 - power(plus(test->felt_mps, test->residual_mps)), 0);
    const rfc_real shown2 = felt2 - unshown2 / square(fix->scatter);
    const rfc_real activity = in->activity * (shown2 + square(RESIDUAL_MPS)) / (felt2 + square(RESIDUAL_MPS));
    const rfc_real variance = test->variance + in->motion.velocity_variance + fix->velocity_variance;
    const rfc_real limit2 = square(RESIDUAL_MPS) * towards(1, fix->scatter, RESIDUAL_PER_SCATTER) +
                            RESIDUAL_PER_LEARNED * test->usual_power + RESIDUAL_PER_VARIANCE * variance +
                            (square(ATTITUDE_STEP_RAD / 2) + unproven / 8) * shown2 +
                            RESIDUAL_PER_ACTIVITY * square(fix->timing_s) * activity;

    /* What is learned from GPS is slow and capped, so an attacker who feeds noise first gains a known amount. */
    const rfc_real counted_s = least(dt, 1);
    test->usual_power = towards(test->usual_power, least(power(residual_mps), 1), weight(counted_s, 3 * USUAL_S));
    const rfc_real borne_out = most(felt2 - 4 * power(test->residual_mps) - test->variance, 0);
    test->heading_unproven *= 1 - weight(fix->has_velocity ? borne_out * counted_s : 0, square(CREEP_MPS));

    const rfc_real forgotten = weight(dt, RESIDUAL_MEMORY_S);
    test->inertial_mps = plus(test->inertial_mps, scaled(residual_mps, forgotten));
    test->variance *= square(1 - forgotten);
    return root(residual2 / limit2);
}
