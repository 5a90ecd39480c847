/* Witnesses are copies of the estimate that navigate without GPS and without the autopilot's attitude. They are
 * renewed in turn, so one is always older than WITNESS_PERIOD_S. A slow attack drags the estimate along but not them:
 * they expose it, and one of them takes over at the alarm.
 */
#include "monitor_parts.h"

void rfc_witness_step(rfc_monitor *m)
{
    rfc_filter *latest = &m->witnesses[0];
    for (int i = 1; i < RFC_WITNESSES; i++) {
        latest = m->witnesses[i].owed.elapsed_s > latest->owed.elapsed_s ? &m->witnesses[i] : latest;
    }
    if (m->trust.state == TRUSTED && latest->owed.elapsed_s >= WITNESS_STEP_S) {
        rfc_filter_step(latest, m, false);
    }
}

void rfc_witness_renew(rfc_monitor *m, bool all)
{
    rfc_filter *oldest = &m->witnesses[0];
    rfc_real youngest_s = oldest->coasted_s;
    for (int i = 0; i < RFC_WITNESSES; i++) {
        rfc_filter *witness = &m->witnesses[i];
        if (all) {
            *witness = m->estimate;
        }
        oldest = witness->coasted_s > oldest->coasted_s ? witness : oldest;
        youngest_s = least(youngest_s, witness->coasted_s);
    }
    if (!all && youngest_s >= WITNESS_PERIOD_S) {
        *oldest = m->estimate;
    }
}

/* The youngest filter that is older than the attack, or else the oldest. */
static const rfc_filter *before(const rfc_monitor *m, rfc_real attack_age_s)
{
    const rfc_filter *chosen = &m->estimate;
    for (int i = 0; i < RFC_WITNESSES; i++) {
        const rfc_filter *witness = &m->witnesses[i];
        const bool younger = witness->coasted_s < chosen->coasted_s;
        if (chosen->coasted_s < attack_age_s ? !younger : younger && witness->coasted_s >= attack_age_s) {
            chosen = witness;
        }
    }
    return chosen;
}

/* Position and velocity disagree. Returns the log-odds, by the witness, that it is the position that lies. */
static rfc_real position_lied(const rfc_monitor *m, const rfc_filter *witness, const rfc_fix *fix)
{
    rfc_outlook expected;
    rfc_filter_expect(witness, m, fix->age_s, &expected);
    const rfc_plane reported = minus(fix->velocity_mps, expected.velocity_mps);
    return (power(plus(reported, m->detector.slip_mps)) - power(reported)) / (expected.velocity_variance + REAL(0.01));
}

/* Takes out of the estimate what the attack that `test` saw may have put in. A step was never used. */
void rfc_witness_fall_back(rfc_monitor *m, const rfc_fix *fix, rfc_test test)
{
    if (test != RFC_TEST_VELOCITY && test != RFC_TEST_DRIFT && test != RFC_TEST_SLIP) {
        return;
    }
    rfc_filter *f = &m->estimate;
    const rfc_filter *witness = before(m, test == RFC_TEST_VELOCITY ? VELOCITY_ATTACK_AGE_S : 2 * WITNESS_PERIOD_S);
    const rfc_real odds = position_lied(m, witness, fix);
    if (test == RFC_TEST_SLIP && fix->has_velocity && odds > -CLEAR_ODDS) {
        /* The velocity was honest, or nearly: only the position needs to go back, by the slip. */
        rfc_outlook expected;
        rfc_filter_expect(f, m, fix->age_s, &expected);
        const rfc_plane honest_m = minus(fix->position_m, m->detector.slip_m);
        const rfc_real doubt = odds > CLEAR_ODDS ? CLEAR_DOUBT : 1;
        f->x[POSITION] = plus(f->x[POSITION], minus(honest_m, expected.position_m));
        rfc_filter_doubt(f, scaled(m->detector.slip_m, doubt), scaled(m->detector.slip_mps, doubt));
    } else if (witness != f) {
        *f = *witness;
    }
}
