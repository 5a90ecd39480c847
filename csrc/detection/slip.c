/* GPS against itself: many small steps in one direction. */
#include "detection.h"

static void rfc_slip_restart(rfc_slip_test *test, rfc_plane velocity_mps)
{
    *test = (rfc_slip_test){.usual_velocity_mps = velocity_mps};
}

static void rfc_slip_forgive(rfc_slip_test *test) { test->sum_m = test->cusum_m[0] = test->cusum_m[1] = plane(0, 0); }

static rfc_real rfc_slip_examine(rfc_slip_test *test, const rfc_fix *fix)
{
    const rfc_real dt = seconds(fix->interval_us), kept = 1 - weight(dt, REAL(2.5) * USUAL_S);

    /* Position and velocity need not be equally late, which shows as slip in proportion to the change of velocity. */
    blend_in(&test->usual_velocity_mps, fix->velocity_mps, 1 - kept);
    const rfc_real lag_variance = square(fix->timing_s) * power(minus(fix->velocity_mps, test->usual_velocity_mps));

    /* The sum, with forgetting, catches the slowest slip. */
    test->sum_m = plus(scaled(test->sum_m, kept), fix->step_m);
    test->sum_variance = test->sum_variance * square(kept) + fix->unseen_variance / 3;
    rfc_real worst = power(test->sum_m) /
                     (square(SLIP_M) * fix->scatter + test->sum_variance + fix->timing_variance + 4 * lag_variance);

    /* Honest receivers slip by metres too, but in bursts. A CUSUM of the clipped rate answers only to steady creep.
     * The second is for creep four times as fast. */
    const rfc_plane rate_mps = shortened(scaled(fix->step_m, 1 / dt), 2 * JUMP_M);
    const rfc_real counted_s = least(dt, seconds(HOLD_US));
    blend_in(&test->brief_mps, rate_mps, weight(dt, BRIEF_S));
    blend_in(&test->recent_mps, rate_mps, weight(dt, RECENT_S / 2));
    rfc_real allowed_mps =
        CREEP_MPS * towards(1, fix->scatter, REAL(0.75)) + root(fix->timing_variance) / (4 * USUAL_S);
    for (int i = 0; i < COUNT(test->cusum_m); i++) {
        const rfc_plane sum_m =
            plus(test->cusum_m[i], scaled(shortened(test->brief_mps, REAL(2.4) * allowed_mps), counted_s));
        test->cusum_m[i] = minus(sum_m, shortened(sum_m, allowed_mps * counted_s));
        const rfc_real limit2 =
            square(CREEP_M * fix->scatter) + (lag_variance + fix->timing_variance) * (i == 0 ? REAL(0.5) : 4);
        worst = most(worst, power(test->cusum_m[i]) / limit2);
        allowed_mps *= 4;
    }
    return root(worst);
}
