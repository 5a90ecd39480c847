/* Witnesses are copies of the estimate that navigate without GPS and without the autopilot's attitude. They are
 * renewed in turn, so one is always older than WITNESS_US. A slow attack drags the estimate along but not them: they
 * expose it, and one of them takes over at the alarm.
 */
#include "navigation.h"

static void rfc_witnesses_feed(rfc_witness *witnesses, const rfc_motion *motion)
{
    for (int i = 0; i < RFC_WITNESSES; i++) {
        rfc_motion_add(&witnesses[i].pending, motion);
    }
}

/* Steps one at most, and at half the estimate's rate, which bounds the cost of a call. */
static void rfc_witnesses_step(rfc_witness *witnesses, const rfc_inertial *in, const rfc_air *air, bool resting)
{
    rfc_witness *due = &witnesses[0];
    for (int i = 1; i < RFC_WITNESSES; i++) {
        due = witnesses[i].pending.elapsed_us > due->pending.elapsed_us ? &witnesses[i] : due;
    }
    if (due->pending.elapsed_us >= 2 * STEP_US) {
        const rfc_plane steady_m =
            plus(due->filter.x[POSITION], scaled(due->start_mps, seconds(due->pending.elapsed_us)));
        rfc_filter_step(&due->filter, &due->pending, in, air, false);
        add_to(&due->coasted_m, minus(due->filter.x[POSITION], steady_m));
        due->pending = (rfc_motion){0};
        if (resting) {
            rfc_filter_rest(&due->filter);
        }
    }
}

static void rfc_witnesses_renew(rfc_witness *witnesses, const rfc_filter *estimate, rfc_real heading_unproven,
                                bool all)
{
    const rfc_witness *oldest = rfc_witnesses_before(witnesses, FOREVER_US);
    const bool due = rfc_witnesses_before(witnesses, 0)->filter.coasted_us >= WITNESS_US;
    for (int i = 0; i < RFC_WITNESSES; i++) {
        if (all || (due && &witnesses[i] == oldest)) {
            witnesses[i].pending = (rfc_motion){0};
            witnesses[i].start_mps = estimate->x[VELOCITY];
            witnesses[i].coasted_m = plane(0, 0);
            witnesses[i].heading_unproven = heading_unproven;
            witnesses[i].filter = *estimate;
        }
    }
}

static void rfc_witnesses_shift(rfc_witness *witnesses, rfc_plane by_m)
{
    for (int i = 0; i < RFC_WITNESSES; i++) {
        rfc_filter_shift(&witnesses[i].filter, by_m);
    }
}

static const rfc_witness *rfc_witnesses_before(const rfc_witness *witnesses, uint32_t age_us)
{
    const rfc_witness *chosen = &witnesses[0];
    for (int i = 1; i < RFC_WITNESSES; i++) {
        const uint32_t coasted_us = witnesses[i].filter.coasted_us;
        const bool younger = coasted_us < chosen->filter.coasted_us;
        if (chosen->filter.coasted_us < age_us ? !younger : younger && coasted_us >= age_us) {
            chosen = &witnesses[i];
        }
    }
    return chosen;
}

static void rfc_witness_expect(const rfc_witness *witness, const rfc_inertial *in, rfc_real age_s, rfc_real latency_s,
                               rfc_outlook *report)
{
    rfc_motion unstepped = witness->pending;
    rfc_motion_add(&unstepped, &in->motion);
    rfc_filter_expect(&witness->filter, &unstepped, in, age_s, latency_s, report);
}
