/* An odometer against the IMU. When it parts from GPS, the one that changed without the IMU feeling it is wrong.
 *
 * Each velocity goes through the same high-pass filter, which leaves what is new in it. The IMU's is free of the
 * autopilot's corrections of attitude, which an attack or our own feed can cause. Only an abrupt change can be blamed
 * in this way: a gentle one is lost in the IMU's own drift.
 */
#include "relative.h"

static void rfc_lurch_start(rfc_lurch_test *test)
{
    *test = (rfc_lurch_test){.unfelt_power = square(PARTING_MPS), .apart_power = square(PARTING_MPS / 2)};
}

static void rfc_lurch_restart(rfc_lurch_test *test, const rfc_odometer *o, const rfc_filter *estimate)
{
    for (int i = 0; i < COUNT(test->of); i++) {
        test->of[i] = (rfc_high_pass){0};
    }
    test->of[FELT].trend_mps2 = turned(estimate->x[TURN], estimate->x[BIAS]);
    test->read_mps = o->latest_mps;
    test->estimated_mps = estimate->x[VELOCITY];
    test->apart_mps = rfc_odometer_apart(o);
}

static void pass_change(rfc_high_pass *pass, rfc_plane change_mps, rfc_real step_s)
{
    const rfc_real share = weight(step_s, LURCH_S / 2);
    const rfc_plane new_mps = plus(pass->new_mps, minus(change_mps, scaled(pass->trend_mps2, step_s)));
    add_to(&pass->trend_mps2, scaled(new_mps, share / (2 * LURCH_S)));
    pass->new_mps = scaled(new_mps, 1 - share);
    blend_in(&pass->smooth_mps, pass->new_mps, weight(step_s, LURCH_S / 3));
}

static void rfc_lurch_feel(rfc_lurch_test *test, const rfc_odometer *o, const rfc_motion *motion,
                           const rfc_filter *estimate, bool has_gps)
{
    const rfc_real h = seconds(motion->elapsed_us), kept = 1 - weight(h, USUAL_S / 2);
    const rfc_plane turn = estimate->x[TURN];
    pass_change(&test->of[FELT], turned(turn, motion->delta_velocity_mps), h);
    pass_change(&test->of[READ], minus(o->latest_mps, test->read_mps), h);
    pass_change(&test->of[ESTIMATED], minus(estimate->x[VELOCITY], test->estimated_mps), h);
    /* Steady correction is the gyro's drift, and stays. */
    const rfc_real share = has_gps ? weight(h, test->watched_s / 3) : 0;
    blend_in(&test->drift_mps3, scaled(motion->tilt_correction_mps2, 1 / h), share);
    const rfc_plane undone_mps2 = minus(motion->tilt_correction_mps2, scaled(test->drift_mps3, h));
    add_to(&test->of[FELT].trend_mps2, turned(turn, undone_mps2));
    test->read_mps = o->latest_mps;
    test->estimated_mps = estimate->x[VELOCITY];
    test->tilt_variance = test->tilt_variance * (1 - weight(h, 2 * LURCH_S)) + motion->bias_variance;
    test->imu_variance = test->imu_variance * (1 - weight(h, LURCH_S / 2)) + motion->velocity_variance;

    const rfc_plane felt = test->of[FELT].smooth_mps, read = test->of[READ].smooth_mps;
    test->felt_sum = kept * test->felt_sum + power(felt) * h;
    test->read_sum = kept * test->read_sum + power(read) * h;
    test->product = plus(scaled(test->product, kept), scaled(turned(felt, conjugate(read)), h));
    test->manoeuvre = most(power(felt), test->manoeuvre * (1 - weight(h, LURCH_S)));
}

/* Follows a mean square, but not an event. */
static rfc_real followed_power(rfc_real mean, rfc_real seen, rfc_real share)
{
    return clamp(towards(mean, least(seen, 4 * mean), share), square(PARTING_MPS / 20), 1);
}

/* The square of what the odometer's own errors of scale may leave of the latest manoeuvre. */
static rfc_real misread_power(const rfc_lurch_test *test, const rfc_odometer *o)
{
    return (least(rfc_odometer_variance_of(o, GAIN), square(SCALE_SPREAD / 2)) + square(o->local_spread)) *
           test->manoeuvre;
}

static void rfc_lurch_compare(rfc_lurch_test *test, const rfc_odometer *o, const rfc_reference *reference)
{
    const rfc_real step_s = reference->step_s;
    /* An accelerometer's bias turns with the body, and the tilt that hid it does not. */
    test->tilt_variance += square(QUIET_MPS2) * most(absolute(reference->yaw_radps) - STILL_RADPS, 0) * step_s;
    const rfc_plane apart_mps = minus(test->estimated_mps, rfc_odometer_velocity(o));
    pass_change(&test->of[APART], minus(apart_mps, test->apart_mps), step_s);
    test->apart_mps = apart_mps;
    test->unfelt_mps =
        minus(minus(test->of[ESTIMATED].smooth_mps, test->of[FELT].smooth_mps), test->of[APART].smooth_mps);
    test->watched_s = least(test->watched_s + step_s, 2 * USUAL_S);
    test->unfelt_power =
        followed_power(test->unfelt_power, power(test->unfelt_mps), weight(step_s, test->watched_s / 2));
}

/* A false finding costs minutes of escape time, so it must last. */
static rfc_real rfc_lurch_examine(rfc_lurch_test *test, const rfc_odometer *o, rfc_real step_s)
{
    const rfc_real spread2 = most(test->unfelt_power, o->noise / LURCH_S) + misread_power(test, o) +
                             square(SCALE_SPREAD / 3) * test->manoeuvre;
    const rfc_real limit2 =
        square(LURCH_MPS) + 5 * spread2 + test->imu_variance + square(LURCH_S) * test->tilt_variance / 3;
    test->abruptness = 0;
    test->unfelt_s = power(test->unfelt_mps) > limit2 ? test->unfelt_s + step_s : 0;
    return test->unfelt_s / (REAL(1.5) * BRIEF_S);
}

static rfc_real rfc_lurch_blame(rfc_lurch_test *test, const rfc_odometer *o, rfc_real parting,
                                const rfc_reference *reference)
{
    const rfc_real step_s = reference->step_s;
    const rfc_plane parted = test->of[APART].smooth_mps, by_gps = plus(test->unfelt_mps, parted);
    const rfc_real misread = misread_power(test, o);
    test->apart_power = followed_power(test->apart_power, power(parted), weight(step_s, test->watched_s / 2));
    const rfc_real abruptness = root(power(parted) / (square(LURCH_MPS) + 4 * test->apart_power + misread));
    /* The most abrupt moment is remembered for as long as the two stay apart. */
    test->abruptness *= parting > 0 ? 1 : 1 - weight(step_s, USUAL_S / 2);
    if (abruptness > most(test->abruptness, 1 + 2 * parting) && inner(parted, o->x[PARTING]) > 0) {
        test->abruptness = abruptness;
        test->lurch_mps = parted;
        test->odds = (power(test->unfelt_mps) - power(by_gps)) / (3 * (test->unfelt_power + misread));
    }
    /* The velocity test looks over a shorter time, in which the IMU errs less. Under half its threshold will do. */
    test->pulled = scaled(test->pulled, parting > 0 ? 1 : 1 - weight(step_s, USUAL_S));
    if (parting < REAL(0.25) && inner(minus(reference->gps_evidence, test->pulled), o->mean_apart_mps) > 0) {
        test->pulled = reference->gps_evidence;
    }
    if (inner(test->pulled, o->x[PARTING]) > REAL(0.45) * length(o->x[PARTING])) {
        return -2;
    }
    const bool along = 2 * inner(test->lurch_mps, o->x[PARTING]) > length(test->lurch_mps) * length(o->x[PARTING]);
    return along && 2 * test->abruptness >= 1 ? test->odds : 0;
}

static rfc_plane rfc_lurch_absorbed_mps(const rfc_lurch_test *test)
{
    return scaled(minus(test->of[ESTIMATED].new_mps, test->of[FELT].new_mps), REAL(1.5));
}

static rfc_plane rfc_lurch_gain(const rfc_lurch_test *test)
{
    /* A hard manoeuvre shows it through far more noise. */
    const rfc_real needed = towards(REAL(0.9), REAL(0.3), weight(test->felt_sum, 4));
    const bool coherent = power(test->product) > needed * test->felt_sum * test->read_sum;
    const bool telling = test->felt_sum > 2 * square(CREEP_MPS) && test->read_sum > test->felt_sum / 1000;
    if (!coherent || !telling) {
        return plane(0, 0);
    }
    /* Either may be the noisy one, which leaves a range. The end of it that is nearest to 1 is given. */
    const rfc_real size = length(test->product);
    return scaled(test->product,
                  clamp(1, size / test->read_sum, most(test->felt_sum / size, size / test->read_sum)) / size);
}
