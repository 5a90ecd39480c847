/* GPS against itself: between two fixes, the position must move as the velocity says. What is left over is the step.
 * One large step is a jump; many small ones in one direction are slip.
 */
#include "monitor_parts.h"

/* How much of a step an honest receiver can account for, as squares. */
typedef struct {
    rfc_real speed;
    rfc_real timing; /* time stamps jitter */
    rfc_real unseen; /* between distant fixes the vehicle need not have flown straight */
} leeway;

static rfc_real test_slip(rfc_monitor *m, const rfc_fix *fix, rfc_plane step_m, const leeway *honest)
{
    rfc_detector *d = &m->detector;
    const rfc_real dt = fix->interval_s, kept = 1 - weight(dt, SLIP_MEMORY_S);
    const rfc_real scale = slow_link(m) ? SLOW_SLIP_SCALE : 1;

    /* Position and velocity need not be equally late, which shows as slip in proportion to the change of velocity. */
    d->slow_velocity_mps = blend(d->slow_velocity_mps, fix->velocity_mps, 1 - kept);
    const rfc_real change2 = power(minus(fix->velocity_mps, d->slow_velocity_mps));

    /* Its sum, with forgetting, catches the slowest slip. */
    d->slip_m = plus(scaled(d->slip_m, kept), step_m);
    d->slip_variance = d->slip_variance * square(kept) + SLIP_PER_UNSEEN * honest->unseen;
    const rfc_real sum2 = square(slow_link(m) ? SLOW_SLIP_M : SLIP_M) + d->slip_variance + honest->timing +
                          square(SLIP_LATENCY_S) * change2;

    /* Its rate catches the fastest. */
    const rfc_plane rate_mps = shortened(scaled(step_m, 1 / dt), LONGEST_SLIP_MPS);
    d->slip_mps = blend(d->slip_mps, rate_mps, weight(dt, SLIP_RATE_MEMORY_S));
    const rfc_real rate2 = square(scale * SLIP_MPS) + honest->timing + SLIP_RATE_PER_ACTIVITY * m->inertial.activity +
                           honest->unseen / square(dt);

    /* Honest receivers slip by metres too, but in bursts. A CUSUM of the clipped rate answers only to steady creep. */
    const rfc_real allowed_mps = scale * CREEP_ALLOWED_MPS + CREEP_PER_SPEED * root(honest->speed),
                   counted_s = least(dt, HOLD_S);
    d->creep_mps = blend(d->creep_mps, rate_mps, weight(dt, CREEP_SMOOTHING_S));
    d->creep_m = plus(d->creep_m, scaled(shortened(d->creep_mps, allowed_mps + scale * CREEP_COUNTED_MPS), counted_s));
    d->creep_m = minus(d->creep_m, shortened(d->creep_m, allowed_mps * counted_s));
    const rfc_real creep2 = square(slow_link(m) ? SLOW_CREEP_M : CREEP_M) + square(CREEP_LATENCY_S) * change2;

    return root(most(most(power(d->slip_m) / sum2, power(d->creep_m) / creep2), power(d->slip_mps) / rate2));
}

void rfc_test_position(rfc_monitor *m, const rfc_fix *fix, rfc_evidence *evidence)
{
    rfc_detector *d = &m->detector;
    const rfc_real dt = fix->interval_s;
    const rfc_plane mean_mps = blend(m->receiver.velocity_mps, fix->velocity_mps, REAL(0.5));
    const rfc_plane step_m = minus(minus(fix->position_m, m->receiver.position_m), scaled(mean_mps, dt));

    /* A false speed must not buy a wide threshold. */
    leeway honest;
    honest.speed = least(power(mean_mps), power(m->estimate.x[VELOCITY]) + JUMP_SPEED_MARGIN);
    honest.timing = square(slow_link(m) ? SLOW_JUMP_TIMING_S : JUMP_TIMING_S) * honest.speed;
    honest.unseen = square(dt * least(dt, 10)) * (JUMP_UNSEEN + JUMP_UNSEEN_PER_ACTIVITY * m->inertial.activity);
    const rfc_real unknown = fix->has_velocity ? 0 : JUMP_NO_VELOCITY * square(dt);
    const rfc_real floor_m = !m->vehicle.armed ? GROUND_JUMP_M : slow_link(m) ? SLOW_JUMP_M : JUMP_M;
    evidence->step_m = step_m;
    evidence->step_limit_m =
        root(square(floor_m) + honest.timing + honest.unseen + unknown + JUMP_PER_LEARNED * d->step_power);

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
    evidence->ratio[RFC_TEST_SLIP] = test_slip(m, fix, step_m, &honest);
}
