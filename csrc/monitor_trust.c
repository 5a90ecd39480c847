/* Whether GPS is believed.
 *
 *     WAITING    -> TRUSTED     first fix, once IMU and attitude flow
 *     TRUSTED   <-> UNCHECKED   the IMU falls silent, and comes back; GPS is still used, and tested against itself
 *     TRUSTED    -> LOST        no usable fix for some seconds
 *     TRUSTED    -> WAITING     GPS and IMU both fall silent while disarmed
 *     TRUSTED    -> ALARMED     a test fails; a filter from before the attack takes over
 *     LOST       -> TRUSTED     GPS is back, near an estimate that is still good enough to tell
 *     LOST       -> ALARMED     GPS is back where the vehicle cannot be
 *     ALARMED    -> TRUSTED     the fault was seen to end
 *     LOST, ALARMED -> TRUSTED  the operator accepts GPS
 *
 * Growing uncertainty alone opens no way back to TRUSTED. Where GPS can be neither cleared nor faulted, the state
 * stays, and the operator is told.
 */
#include "monitor_parts.h"

static void enter(rfc_monitor *m, uint8_t state, uint32_t event)
{
    rfc_trust *trust = &m->trust;
    trust->state = state;
    trust->in_state_s = trust->sound_s = trust->plausible_s = trust->worst_symptom = 0;
    trust->needs_operator = trust->asked = false;
    m->events |= event;
}

static bool imu_silent(const rfc_monitor *m)
{
    const rfc_real limit_s = slow_link(m) ? LONGEST_SILENCE_S : SHORTEST_SILENCE_S;
    return inertial_age_s(m) > limit_s;
}

static bool gps_silent(const rfc_monitor *m)
{
    const rfc_real limit_s = clamp(SILENT_FIXES * m->receiver.interval_s, SHORTEST_SILENCE_S, LONGEST_SILENCE_S);
    return m->receiver.age_s > (slow_link(m) ? LONGEST_SILENCE_S : limit_s);
}

/* Believes the latest fix. */
void rfc_trust_adopt(rfc_monitor *m)
{
    const rfc_receiver *receiver = &m->receiver;
    const rfc_real late_s = receiver->age_s + POSITION_LATENCY_S;
    const rfc_outlook where = {plus(receiver->position_m, scaled(receiver->velocity_mps, late_s)),
                               receiver->velocity_mps, ADOPTED_VARIANCE,
                               receiver->has_velocity ? ADOPTED_VARIANCE : UNKNOWN_VELOCITY_VARIANCE};
    rfc_filter_place(&m->estimate, m, &where);
    enter(m, TRUSTED, coasting(m) ? RFC_EVENT_RECOVERED : 0);
    m->receiver.offset_m = 0;
    rfc_detector_restart(m);
    rfc_witness_renew(m, true);
    rfc_frame_follow(m);
    rfc_escape_update(m, 0);
}

void rfc_trust_resume(rfc_monitor *m, bool alarmed)
{
    enter(m, alarmed ? ALARMED : LOST, alarmed ? RFC_EVENT_ALARM : 0);
    m->trust.test = RFC_TEST_RESUMED;
    m->trust.heard_s = 0;
    m->trust.unheard_s = LONGEST_SILENCE_S;
    m->trust.escape_s = LONGEST_ESCAPE_S;
    rfc_escape_update(m, 0);
}

void rfc_trust_pass(rfc_monitor *m, rfc_real step_s)
{
    rfc_trust *trust = &m->trust;
    trust->in_state_s += step_s;
    *(m->inertial.drag.age_s < HOLD_S ? &trust->heard_s : &trust->unheard_s) += step_s;
    trust->handled_s += off_duty(m) && m->inertial.still_s <= 0 ? step_s : 0;
    if (trust->state == WAITING) {
        return;
    }
    if (!gps_silent(m)) {
        if (trust->state == TRUSTED && imu_silent(m) && m->receiver.age_s < inertial_age_s(m) - HOLD_S) {
            enter(m, UNCHECKED, RFC_EVENT_IMU_LOST);
        } else if (trust->state == UNCHECKED && !imu_silent(m)) {
            enter(m, TRUSTED, RFC_EVENT_RECOVERED);
            rfc_witness_renew(m, true);
        }
        return;
    }
    if (!coasting(m) && !m->vehicle.armed && imu_silent(m)) {
        enter(m, WAITING, 0); /* Onboard logs pause while disarmed. */
        return;
    }
    if (!coasting(m)) {
        enter(m, LOST, RFC_EVENT_GPS_LOST);
        trust->unheard_s = least(m->inertial.drag.age_s, m->receiver.age_s);
        trust->heard_s = m->receiver.age_s - trust->unheard_s;
        trust->began_off_duty = off_duty(m);
        trust->handled_s = 0;
        trust->set_down = false;
    }
    trust->set_down = trust->set_down || !m->vehicle.armed;
    trust->sound_s = trust->plausible_s = 0;
    trust->needs_operator = false;
}

static void raise_alarm(rfc_monitor *m, const rfc_fix *fix, const rfc_evidence *evidence, rfc_test test)
{
    rfc_trust *trust = &m->trust;
    const bool was_trusted = !coasting(m);
    if (was_trusted) {
        rfc_witness_fall_back(m, fix, test);
        trust->bound_m = 0;
    }
    enter(m, ALARMED, RFC_EVENT_ALARM);
    trust->test = (uint8_t)test;
    rfc_escape_update(m, 0);
    rfc_comparison c;
    rfc_recovery_compare(m, fix, &c);
    const bool measured = was_trusted && test == RFC_TEST_JUMP;
    trust->spoof_m = measured ? evidence->step_m : c.offset_m;
    trust->slack_m = measured ? evidence->step_limit_m : c.bound_m;
    m->receiver.offset_m = c.distance_m;
}

/* A fix in LOST or ALARMED. It is never fused. Returns whether GPS has looked sound for long enough to be adopted. */
static bool reconsider(rfc_monitor *m, const rfc_fix *fix, const rfc_evidence *evidence, const rfc_comparison *c)
{
    rfc_trust *trust = &m->trust;
    const bool stepped = evidence->ratio[RFC_TEST_JUMP] > 1;
    const rfc_real outside = c->distance_m / (RETURN_ALARM * c->bound_m + RETURN_MARGIN_M);
    bool sound;
    if (trust->state == ALARMED) {
        if (trust->test == RFC_TEST_RESUMED && trust->slack_m <= 0) {
            trust->spoof_m = minus(c->offset_m, evidence->step_m);
            trust->slack_m = c->bound_m;
        }
        sound = rfc_recovery_ended(m, evidence, c);
        m->detector.statistic = sound ? least(outside, 1) : most(outside, 1 + length(trust->spoof_m) / trust->slack_m);
    } else if (rfc_recovery_carried(m) && !fix->outside_launch_area) {
        sound = true;
    } else {
        /* However wide the bound, fixes must agree with each other. A receiver that just locked on is rough. */
        const rfc_real rough =
            fix->interval_s < LONGEST_SILENCE_S ? evidence->ratio[RFC_TEST_JUMP] / RETURN_ROUGHNESS : 0;
        m->detector.statistic = most(most(outside, rough), evidence->ratio[RFC_TEST_LAUNCH_AREA]);
        if (m->detector.statistic > 1) {
            raise_alarm(m, fix, evidence, fix->outside_launch_area ? RFC_TEST_LAUNCH_AREA : RFC_TEST_RETURN);
            return false;
        }
        sound = rfc_recovery_returned(m, c);
    }

    /* GPS that has been cleared stays so while it holds together, although the bound goes on growing. */
    const bool on_probation = trust->sound_s > 0 && !stepped;
    sound = sound || (on_probation && c->fits && trust->state == LOST);
    const rfc_real dt = least(fix->interval_s, 1);
    trust->sound_s = !sound ? 0 : on_probation ? trust->sound_s + dt : REAL(0.001);
    trust->plausible_s = c->fits && !sound && !stepped ? trust->plausible_s + dt : 0;
    if (trust->sound_s > (trust->state == LOST ? PROBATION_S : ALARM_PROBATION_S) && !imu_silent(m)) {
        const bool moved_far =
            !m->vehicle.armed && trust->state == LOST && outside > 1 && c->distance_m > GROUND_JUMP_M;
        m->events |= moved_far ? RFC_EVENT_MOVED_ON_GROUND : 0;
        return true;
    }
    if (trust->plausible_s > ASK_OPERATOR_S) {
        m->events |= trust->asked ? 0 : RFC_EVENT_NEEDS_OPERATOR;
        trust->needs_operator = trust->asked = true;
    }
    return false;
}

/* The published rule: emergency for exactly as long as the CUSUM is above its threshold. */
static void judge_as_published(rfc_monitor *m, const rfc_fix *fix)
{
    m->detector.statistic = rfc_detector_cusum(m, fix);
    if (m->detector.statistic <= 1) {
        if (coasting(m)) {
            enter(m, TRUSTED, RFC_EVENT_RECOVERED);
        }
        rfc_filter_fuse(m, fix);
    } else if (m->trust.state != ALARMED) {
        enter(m, ALARMED, RFC_EVENT_ALARM);
        m->trust.test = RFC_TEST_CUSUM;
    }
}

static void remember(rfc_monitor *m, const rfc_fix *fix)
{
    m->receiver.position_m = fix->position_m;
    m->receiver.velocity_mps = fix->velocity_mps;
    m->receiver.has_velocity = fix->has_velocity;
    m->receiver.age_s = fix->age_s;
}

static void believe(rfc_monitor *m, const rfc_fix *fix)
{
    rfc_filter_fuse(m, fix);
    rfc_witness_renew(m, off_duty(m) || m->trust.state == UNCHECKED);
}

void rfc_trust_judge(rfc_monitor *m, const rfc_fix *fix)
{
    if (m->trust.state == WAITING) {
        remember(m, fix);
        rfc_trust_adopt(m);
        if (!fix->outside_launch_area) {
            return;
        }
    }
    rfc_comparison c;
    rfc_recovery_compare(m, fix, &c);
    m->receiver.offset_m = c.distance_m;
    if (m->paper_rules) {
        remember(m, fix);
        judge_as_published(m, fix);
        return;
    }
    rfc_evidence evidence;
    rfc_detector_examine(m, fix, &evidence);
    remember(m, fix);
    if (coasting(m)) {
        if (reconsider(m, fix, &evidence, &c)) {
            rfc_trust_adopt(m);
        }
        return;
    }
    m->detector.statistic = evidence.ratio[evidence.worst];
    if (m->detector.statistic <= 1) {
        believe(m, fix);
    } else if (evidence.worst == RFC_TEST_JUMP && !m->vehicle.armed && !m->vehicle.has_flown) {
        /* Before the first flight nothing says which of the two positions is true, and first fixes are often wrong. */
        m->events |= RFC_EVENT_MOVED_ON_GROUND;
        rfc_trust_adopt(m);
    } else {
        raise_alarm(m, fix, &evidence, evidence.worst);
    }
}
