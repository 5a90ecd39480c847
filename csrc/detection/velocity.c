/* GPS against the IMU, over a few seconds: the change of velocity that the IMU did not feel.
 *
 * Both velocities go through the same high-pass filter, and not through the estimate, which GPS bends within a second.
 * The limit follows the vehicle: the IMU's noise, the manoeuvre, and how well this receiver has lately agreed.
 */
#include "detection.h"

#define MOST_TAUGHT 8 /* the factor by which GPS, honest or not, can raise the floor */

static void rfc_velocity_start(rfc_velocity_test *test)
{
    *test = (rfc_velocity_test){.usual_power = square(CREEP_MPS) / 3, .heading_unproven = 1, .turn = {1, 0}};
}

SHARED void rfc_velocity_restart(rfc_velocity_test *test, const rfc_filter *estimate)
{
    *test = (rfc_velocity_test){
        .felt.trend_mps2 = estimate->x[BIAS],
        .gps_mps = estimate->x[VELOCITY],
        .turn = estimate->x[TURN],
        .variance = variance_of(estimate, VELOCITY),
        .bias_variance = variance_of(estimate, BIAS),
        .usual_power = test->usual_power,
        .roughness = test->roughness,
        .heading_unproven = test->heading_unproven,
    };
}

static void rfc_velocity_turn(rfc_velocity_test *test, rfc_plane step)
{
    test->heading_unproven = 1;
    test->felt = (rfc_change){turned(test->felt.new_mps, step), turned(test->felt.trend_mps2, step)};
}

static void rfc_velocity_feel(rfc_velocity_test *test, const rfc_motion *motion, const rfc_filter *estimate,
                              bool coasting)
{
    const rfc_real h = seconds(motion->elapsed_us);
    /* A spoof in a manoeuvre turns the estimate's compass, so one that has been borne out is followed slowly. */
    blend_in(&test->turn, estimate->x[TURN], most(test->heading_unproven, weight(h, RECENT_S / 2)));
    const rfc_plane net_mps = minus(motion->delta_velocity_mps, scaled(test->felt.trend_mps2, h - motion->blind_s));
    add_to(&test->felt.new_mps, net_mps);
    /* With no fix to age it, it becomes the IMU's own velocity, against which returning GPS is tried. */
    test->felt.trend_mps2 = blend(plus(test->felt.trend_mps2, rfc_motion_pulled(motion)), estimate->x[BIAS],
                                  coasting ? weight(h, 2 * BRIEF_S) : 0);
    test->variance += motion->velocity_variance;
    test->fresh_variance += motion->velocity_variance;
    test->bias_variance = test->bias_variance * (1 - weight(h, RESIDUAL_MEMORY_S)) + motion->bias_variance;
    test->heading_unproven = least(test->heading_unproven + motion->heading_variance, 1);
}

static rfc_plane rfc_velocity_jerk(const rfc_velocity_test *test, const rfc_inertial *in)
{
    const rfc_plane lagged_mps2 = blend(in->lagged_mps2[0], in->lagged_mps2[1], REAL(0.5));
    const rfc_plane followed_mps2 = plus(test->felt.trend_mps2, scaled(test->felt.new_mps, 1 / RESIDUAL_MEMORY_S));
    return turned(test->turn, minus(lagged_mps2, followed_mps2));
}

/* The square of what the IMU and the manoeuvre may leave in the residual. GPS cannot raise it. */
static rfc_real own_limit2(const rfc_velocity_test *test, const rfc_fix *fix, rfc_plane felt_mps,
                           const rfc_inertial *in, const rfc_imu *imu)
{
    /* An honest manoeuvre shows in both. One that GPS does not show may be the autopilot's answer to a spoof, and must
     * not widen the test, unless the fixes are too rough to show it in time. */
    const rfc_real shown2 =
        power(felt_mps) - most(power(felt_mps) - power(test->reported.new_mps), 0) / square(fix->scatter);
    /* An error of tilt acts for about a second, and the antenna swings about the IMU as the body turns. */
    const rfc_real variance = test->variance + in->motion.velocity_variance + fix->velocity_variance +
                              test->bias_variance + REAL(2.5) * imu->spin;
    const rfc_real stale2 = square(UNSEEN_MPS2 * seconds(shorter(sooner(in->thrust.age_us, GYRO_GAP_US), HOLD_US))) / 4;
    return RESIDUAL_PER_VARIANCE * variance + stale2 +
           (square(ATTITUDE_STEP_RAD / 7) + test->heading_unproven / 6) * shown2;
}

/* The square of what this receiver may. A failing one is rough from fix to fix, and a cunning spoof is not. */
static rfc_real taught_limit2(rfc_velocity_test *test, rfc_plane residual_mps, rfc_real step_s)
{
    const rfc_plane slope_mps = minus(residual_mps, test->left_mps);
    const rfc_real rough2 = least(power(minus(slope_mps, test->slope_mps)), square(HELD_COURSE_MPS));
    test->roughness = towards(test->roughness, rough2 * least(square(LATENCY_S / step_s), 1), weight(step_s, BRIEF_S));
    test->slope_mps = slope_mps;
    const rfc_real limit2 =
        square(RESIDUAL_MPS) + RESIDUAL_PER_LEARNED * test->usual_power + RESIDUAL_PER_ROUGHNESS * test->roughness;
    return least(limit2, square(MOST_TAUGHT * RESIDUAL_MPS));
}

static void let_age(rfc_change *change, rfc_plane new_mps, rfc_real share, rfc_real step_s)
{
    take_from(&change->new_mps, scaled(new_mps, share));
    add_to(&change->trend_mps2, scaled(new_mps, weight(step_s, RESIDUAL_MEMORY_S) / (step_s + 2 * BRIEF_S)));
}

static rfc_real rfc_velocity_examine(rfc_velocity_test *test, const rfc_fix *fix, rfc_plane late_mps,
                                     const rfc_inertial *in, const rfc_imu *imu, rfc_plane *residual_mps)
{
    const rfc_real dt = seconds(fix->interval_us), counted_s = least(dt, 1);
    const rfc_plane expected_mps = plus(test->gps_mps, scaled(test->reported.trend_mps2, dt));
    add_to(&test->reported.new_mps, minus(fix->velocity_mps, expected_mps));
    test->gps_mps = fix->velocity_mps;
    const rfc_plane sensed_mps = plus(test->felt.new_mps, late_mps), felt_mps = turned(test->turn, sensed_mps);
    *residual_mps = minus(test->reported.new_mps, felt_mps);

    const rfc_real residual2 = heading_proof(*residual_mps, felt_mps, test->heading_unproven);
    const rfc_real own2 = own_limit2(test, fix, felt_mps, in, imu);
    const rfc_real limit2 =
        own2 + taught_limit2(test, *residual_mps, dt) +
        RESIDUAL_PER_SCATTER * (fix->scatter - 1) * square(1 + square(fix->timing_s) * in->activity / 2);

    /* Each moment counts by its own limit, so that a jolt does not linger after the variance that excused it. */
    const rfc_plane ratio = scaled(*residual_mps, root(residual2 / limit2 / (power(*residual_mps) + REAL(1e-9))));
    blend_in(&test->evidence, ratio, weight(dt, RESIDUAL_SMOOTHING_S));

    /* It learns to widen far more slowly than an attack arrives. */
    const rfc_real seen =
        least(residual2 * (1 - own2 / limit2), REAL(1.75) * test->usual_power + square(RESIDUAL_MPS) / 50);
    test->usual_power = least(towards(test->usual_power, seen, weight(counted_s, USUAL_S / 4)), 1);
    const rfc_real borne_out = most(power(felt_mps) - 4 * power(*residual_mps) - test->variance, 0);
    test->heading_unproven *= 1 - weight(fix->has_velocity ? borne_out * counted_s : 0, square(CREEP_MPS));

    /* The less the IMU has been worth since the last fix, the sooner that time is forgotten. */
    const rfc_real share = towards(weight(dt, RESIDUAL_MEMORY_S), 1, weight(test->fresh_variance, REAL(0.5)));
    let_age(&test->felt, sensed_mps, share, dt);
    let_age(&test->reported, test->reported.new_mps, share, dt);
    test->left_mps = scaled(*residual_mps, 1 - share);
    test->variance *= square(1 - share);
    test->fresh_variance = 0;
    return length(test->evidence);
}
