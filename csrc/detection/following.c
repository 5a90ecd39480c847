/* Whether GPS that has come back follows the vehicle's own motion. A broadcast spoofer does not know that motion.
 *
 * Dead reckoning has lost the velocity by then, but still knows how it changes. So both velocities go through the
 * same band-pass filter, and what is left of them is correlated.
 */
#include "detection.h"

static void rfc_following_restart(rfc_following_test *test) { *test = (rfc_following_test){0}; }

static rfc_following rfc_following_examine(rfc_following_test *test, const rfc_fix *fix, rfc_plane expected_mps,
                                           rfc_real noise_density)
{
    const rfc_real dt = seconds(shorter(fix->interval_us, HOLD_US)), slow = weight(dt, RECENT_S);
    const rfc_plane velocity_mps[] = {fix->has_velocity ? fix->velocity_mps : scaled(fix->moved_m, 1 / dt),
                                      expected_mps};
    if (!test->started) {
        *test = (rfc_following_test){.mean_mps = {fix->velocity_mps, expected_mps}, .started = true};
        return MOTION_UNCLEAR;
    }
    const rfc_real kept = 1 - weight(dt, USUAL_S / 2);
    for (int i = 0; i < COUNT(velocity_mps); i++) {
        blend_in(&test->mean_mps[i], velocity_mps[i], slow);
        const rfc_plane change_mps = minus(velocity_mps[i], test->mean_mps[i]);
        blend_in(&test->trend_mps[i], change_mps, slow);
        blend_in(&test->change_mps[i], minus(change_mps, test->trend_mps[i]), weight(dt, BRIEF_S));
        test->power[i] = kept * test->power[i] + power(test->change_mps[i]) * dt;
    }
    test->product = kept * test->product + inner(test->change_mps[0], test->change_mps[1]) * dt;
    test->noise =
        kept * test->noise + (noise_density + fix->velocity_variance + square(fix->scatter) * GPS_VELOCITY_NOISE) * dt;
    test->travel_m = kept * test->travel_m + length(fix->moved_m);

    const rfc_real felt = test->power[1], both = test->power[0] + felt, apart = both - 2 * test->product;
    /* No real receiver holds its position to the centimetre under a vehicle that sways. */
    if (felt > square(CREEP_MPS) && test->travel_m <= 0) {
        return MOTION_FROZEN;
    }
    if (2 * apart > both && apart > BOUND_SPREAD * test->noise + square(CREEP_MPS)) {
        return MOTION_IGNORED;
    }
    if (square(test->travel_m) < felt / 10 - REAL(1e-5)) {
        return MOTION_UNCLEAR;
    }
    return 3 * apart < both && felt > square(CREEP_MPS) ? MOTION_FOLLOWED : MOTION_TOO_CALM;
}
