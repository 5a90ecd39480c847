/* GPS against an odometer, over tens of seconds: a CUSUM of the velocity by which they part. */
#include "relative.h"

static rfc_real rfc_parting_allowed_mps(const rfc_odometer *o, const rfc_reading *reading, rfc_real unproven)
{
    const rfc_real both2 = rfc_odometer_shared_power(o);
    const bool opposed = inner(o->usual_mps, o->usual_reference_mps) < 0;
    return root(square(PARTING_MPS) + rfc_odometer_variance_of(o, PARTING) +
                (2 * square(o->local_spread) + reading->heading_variance + 4 * (opposed ? 1 : unproven)) * both2);
}

static void watch_for_step(rfc_parting_test *test, const rfc_odometer *o, rfc_real step_s)
{
    const int half = COUNT(test->history_mps) / 2;
    add_to(&test->open_m, scaled(rfc_odometer_apart(o), step_s));
    test->open_s += step_s;
    test->step_age_s += power(test->cusum_m) > 0 ? 0 : step_s;
    if (test->open_s < 1) {
        return;
    }
    rfc_plane step_mps = plane(0, 0);
    for (int i = COUNT(test->history_mps) - 1; i >= 0; i--) {
        test->history_mps[i] = i > 0 ? test->history_mps[i - 1] : scaled(test->open_m, 1 / test->open_s);
        add_to(&step_mps, scaled(test->history_mps[i], (rfc_real)(i < half ? 1 : -1) / (rfc_real)half));
    }
    const bool young = power(test->cusum_m) < square(PARTING_M / 4) || power(step_mps) > square(3 * STEP_MPS);
    if (test->step_age_s > USUAL_S / 2 || (young && inner(minus(step_mps, test->step_mps), o->mean_apart_mps) > 0)) {
        test->step_mps = step_mps;
        test->step_age_s = 0;
    }
    test->open_m = plane(0, 0);
    test->open_s = 0;
}

static bool rfc_parting_stepped(const rfc_parting_test *test, const rfc_odometer *o)
{
    const rfc_real parted_mps = length(o->x[PARTING]);
    return inner(test->step_mps, o->x[PARTING]) > parted_mps * clamp(REAL(0.6) * parted_mps, STEP_MPS, CREEP_MPS);
}

static rfc_real rfc_parting_examine(rfc_parting_test *test, const rfc_odometer *o, rfc_real allowed_mps,
                                    rfc_real step_s)
{
    const rfc_plane sum_m = plus(test->cusum_m, scaled(o->x[PARTING], step_s));
    test->cusum_m = shortened(minus(sum_m, shortened(sum_m, allowed_mps * step_s)), 2 * PARTING_M);
    /* The way that GPS has led since the sum began, and in the seconds before. */
    const rfc_real kept = power(test->cusum_m) > 0 ? 1 : 1 - weight(step_s, USUAL_S / 2);
    test->led_m = shortened(plus(scaled(test->led_m, kept), scaled(rfc_odometer_apart(o), step_s)), 1000);
    test->apart_mps = o->x[PARTING];
    watch_for_step(test, o, step_s);
    return length(test->cusum_m) / PARTING_M;
}

static rfc_real rfc_parting_hear(rfc_parting_test *test, const rfc_odometer *o, rfc_plane apart_mps, rfc_real step_s)
{
    blend_in(&test->apart_mps, apart_mps, weight(step_s, RECENT_S));
    const rfc_real variance = rfc_odometer_lasting_variance(o) + o->noise / (2 * RECENT_S);
    return length(test->apart_mps) / root(square(PARTING_MPS) + square(BOUND_SPREAD) * variance);
}
