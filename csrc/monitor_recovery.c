/* The evidence on which GPS may be believed again. */
#include "monitor_parts.h"

void rfc_recovery_compare(const rfc_monitor *m, const rfc_fix *fix, rfc_comparison *c)
{
    rfc_outlook expected;
    rfc_filter_expect(&m->estimate, m, fix->age_s, &expected);
    c->offset_m = minus(fix->position_m, expected.position_m);
    c->distance_m = length(c->offset_m);
    c->bound_m = most(m->trust.bound_m, rfc_escape_radius(m, expected.position_variance));
    c->speed_error_mps = length(minus(fix->velocity_mps, expected.velocity_mps));
    c->fits = c->distance_m <= RETURN_FITS * c->bound_m + RETURN_MARGIN_M &&
              c->speed_error_mps <= RETURN_MARGIN_MPS + BOUND_SPREAD * root(expected.velocity_variance);
    c->can_tell = c->distance_m + c->bound_m * (is_plane(m) ? PLANE_BOUND_SHARE : 1) <=
                  clamp(HIDDEN_OFFSET_PER_TOLERANCE * m->tolerance_m, LEAST_HIDDEN_OFFSET_M, MOST_HIDDEN_OFFSET_M);
}

/* The IMU was silent too for most of the outage, so the link failed and nothing points to an attack. */
static bool link_gap(const rfc_trust *trust) { return trust->heard_s < least(trust->unheard_s, LINK_GAP_HEARD_S); }

/* In an outage on the ground, once picked up, or with the log paused, the vehicle may have been carried anywhere. */
bool rfc_recovery_carried(const rfc_monitor *m)
{
    const bool handled = m->trust.began_off_duty || m->trust.handled_s > HANDLED_S;
    return (handled && off_duty(m)) || (m->trust.set_down && link_gap(&m->trust));
}

/* GPS is back from an outage in flight. */
bool rfc_recovery_returned(const rfc_monitor *m, const rfc_comparison *c)
{
    const rfc_real flown_m = is_plane(m) ? length(m->estimate.x[VELOCITY]) * m->trust.unheard_s : 0;
    return c->fits && (c->can_tell || (link_gap(&m->trust) && c->distance_m <= UNPROVEN_OFFSET_M + flown_m));
}

/* Follows the size of the fault that raised the alarm, and says whether it is over. */
bool rfc_recovery_ended(rfc_monitor *m, const rfc_evidence *evidence, const rfc_comparison *c)
{
    rfc_trust *trust = &m->trust;
    const rfc_test test = (rfc_test)trust->test;
    const bool is_offset = test == RFC_TEST_JUMP || test == RFC_TEST_RETURN || test == RFC_TEST_RESUMED;
    /* Small steps count only at first, while a glitch may fade. Later their noise would add up to anything. */
    if (!is_offset) {
        trust->spoof_m = c->distance_m > length(trust->spoof_m) ? c->offset_m : trust->spoof_m;
    } else if (length(evidence->step_m) > evidence->step_limit_m / 2 ||
               (trust->in_state_s < FADING_S && m->receiver.has_velocity)) {
        trust->spoof_m = plus(trust->spoof_m, evidence->step_m);
    }
    if (test == RFC_TEST_STANDSTILL || test == RFC_TEST_LAUNCH_AREA) {
        return !m->vehicle.armed &&
               most(evidence->ratio[RFC_TEST_STANDSTILL], evidence->ratio[RFC_TEST_LAUNCH_AREA]) <= 0;
    }
    const rfc_real symptom = is_offset                   ? length(trust->spoof_m)
                             : test == RFC_TEST_SLIP     ? length(m->detector.slip_mps)
                             : test == RFC_TEST_ALTITUDE ? evidence->altitude_error_m
                                                         : c->speed_error_mps;
    trust->worst_symptom = most(trust->worst_symptom, symptom);
    if (!c->fits || evidence->ratio[RFC_TEST_ALTITUDE] > 1) {
        return false;
    }
    const bool faded = symptom < ENDED_SHARE * trust->worst_symptom;
    if (!is_offset) {
        /* The allowance is the bound at the alarm, not the one that has grown since. */
        const bool came_back = c->distance_m < most(NEAR_SHARE * trust->slack_m, ENDED_SHARE * length(trust->spoof_m));
        return faded && came_back && c->can_tell;
    }
    const bool taken_back = faded && symptom < trust->slack_m;
    const bool provably_smaller = c->distance_m + c->bound_m < ENDED_SHARE * symptom;
    return (taken_back && test == RFC_TEST_JUMP && c->distance_m <= UNPROVEN_OFFSET_M) ||
           ((taken_back || provably_smaller) && c->can_tell);
}
