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

/* Puts in place the youngest filter that is older than the attack, or else the oldest. */
void rfc_witness_fall_back(rfc_monitor *m, rfc_real attack_age_s)
{
    const rfc_filter *chosen = &m->estimate;
    for (int i = 0; i < RFC_WITNESSES; i++) {
        const rfc_filter *witness = &m->witnesses[i];
        const bool younger = witness->coasted_s < chosen->coasted_s;
        if (chosen->coasted_s < attack_age_s ? !younger : younger && witness->coasted_s >= attack_age_s) {
            chosen = witness;
        }
    }
    if (chosen != &m->estimate) {
        m->estimate = *chosen;
    }
}
