/* Whether GPS is believed.
 *
 *     WAITING    -> TRUSTED     first fix, once IMU and attitude flow
 *     TRUSTED   <-> UNCHECKED   the IMU falls silent, and comes back; GPS is still used, and tested against itself
 *     TRUSTED    -> LOST        no usable fix for some seconds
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

/* A fix beside the estimate that has coasted without it. */
typedef struct {
    rfc_plane offset_m;
    rfc_real distance_m;
    rfc_real bound_m;
    rfc_real speed_error_mps;
    bool fits;        /* position and velocity are within what the coasting can have lost */
    bool can_tell;    /* whatever offset could hide in that uncertainty is small enough to accept */
} comparison;

static void compare(const rfc_monitor *m, const rfc_fix *fix, comparison *c)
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

static void enter(rfc_monitor *m, uint8_t state, uint32_t event)
{
    rfc_trust *trust = &m->trust;
    trust->state = state;
    trust->in_state_s = trust->sound_s = trust->plausible_s = trust->worst_symptom = 0;
    trust->needs_operator = trust->asked = false;
    m->events |= event;
}

/* Planes stay armed while they are carried about. */
static bool off_duty(const rfc_monitor *m)
{
    return !m->vehicle.armed || (is_plane(m) && !m->vehicle.airborne);
}

/* The IMU was silent too for most of the outage, so the link failed and nothing points to an attack. */
static bool link_gap(const rfc_trust *trust) { return trust->heard_s < least(trust->unheard_s, LINK_GAP_HEARD_S); }

static bool imu_silent(const rfc_monitor *m)
{
    const rfc_real limit_s = slow_link(m) ? LONGEST_SILENCE_S : SHORTEST_SILENCE_S;
    return most(m->inertial.drag.age_s, m->inertial.thrust.age_s) > limit_s;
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
    const rfc_outlook where = {plus(receiver->position_m, scaled(receiver->velocity_mps, late_s)), receiver->velocity_mps,
                               ADOPTED_VARIANCE, receiver->has_velocity ? ADOPTED_VARIANCE : UNKNOWN_VELOCITY_VARIANCE};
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
    m->trust.unheard_s = LONGEST_SILENCE_S;
    m->trust.escape_s = LONGEST_ESCAPE_S;
    rfc_escape_update(m, 0);
}

void rfc_trust_pass(rfc_monitor *m, rfc_real step_s)
{
    rfc_trust *trust = &m->trust;
    trust->in_state_s += step_s;
    *(m->inertial.drag.age_s < HOLD_S ? &trust->heard_s : &trust->unheard_s) += step_s;
    if (trust->state == WAITING) {
        return;
    }
    if (!gps_silent(m)) {
        if (trust->state == TRUSTED && imu_silent(m) && m->receiver.age_s < most(m->inertial.drag.age_s, m->inertial.thrust.age_s) - HOLD_S) {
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
    comparison c;
    compare(m, fix, &c);
    const bool measured = was_trusted && test == RFC_TEST_JUMP;
    trust->spoof_m = measured ? evidence->step_m : c.offset_m;
    trust->slack_m = measured ? evidence->step_limit_m : c.bound_m;
    m->receiver.offset_m = c.distance_m;
}

/* Follows the size of the fault that raised the alarm, and says whether it is over. */
static bool fault_ended(rfc_monitor *m, const rfc_evidence *evidence, const comparison *c)
{
    rfc_trust *trust = &m->trust;
    const rfc_test test = (rfc_test)trust->test;
    const bool is_offset = test == RFC_TEST_JUMP || test == RFC_TEST_RETURN || test == RFC_TEST_RESUMED;
    /* Small steps count only at first, while a glitch may fade. Later their noise would add up to anything. */
    if (!is_offset) {
        trust->spoof_m = c->distance_m > length(trust->spoof_m) ? c->offset_m : trust->spoof_m;
    } else if (length(evidence->step_m) > evidence->step_limit_m / 2 || trust->in_state_s < FADING_S) {
        trust->spoof_m = plus(trust->spoof_m, evidence->step_m);
    }
    if (test == RFC_TEST_STANDSTILL || test == RFC_TEST_LAUNCH_AREA) {
        return !m->vehicle.armed && most(evidence->ratio[RFC_TEST_STANDSTILL], evidence->ratio[RFC_TEST_LAUNCH_AREA]) <= 0;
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
    return (taken_back && test == RFC_TEST_JUMP) || ((taken_back || provably_smaller) && c->can_tell);
}

/* A fix in LOST or ALARMED. It is never fused: once it has looked sound for long enough, it is adopted. */
static void reconsider(rfc_monitor *m, const rfc_fix *fix, const rfc_evidence *evidence)
{
    rfc_trust *trust = &m->trust;
    comparison c;
    compare(m, fix, &c);
    m->receiver.offset_m = c.distance_m;
    const bool stepped = evidence->ratio[RFC_TEST_JUMP] > 1;
    const rfc_real outside = c.distance_m / (RETURN_ALARM * c.bound_m + RETURN_MARGIN_M);
    bool sound;
    if (trust->state == ALARMED) {
        if (trust->test == RFC_TEST_RESUMED && trust->slack_m <= 0) {
            trust->spoof_m = minus(c.offset_m, evidence->step_m);
            trust->slack_m = c.bound_m;
        }
        sound = fault_ended(m, evidence, &c);
        m->detector.statistic = sound ? least(outside, 1) : most(outside, 1 + length(trust->spoof_m) / trust->slack_m);
    } else if ((off_duty(m) || (trust->set_down && link_gap(trust))) && !fix->outside_launch_area) {
        sound = true; /* It may have been carried anywhere. */
    } else {
        m->detector.statistic = most(outside, evidence->ratio[RFC_TEST_LAUNCH_AREA]);
        if (m->detector.statistic > 1) {
            raise_alarm(m, fix, evidence, fix->outside_launch_area ? RFC_TEST_LAUNCH_AREA : RFC_TEST_RETURN);
            return;
        }
        const rfc_real flown_m = is_plane(m) ? length(m->estimate.x[VELOCITY]) * trust->unheard_s : 0;
        sound = c.fits && (c.can_tell || (link_gap(trust) && c.distance_m <= LINK_GAP_OFFSET_M + flown_m));
    }

    /* GPS that has been cleared stays so while it holds together, although the bound goes on growing. */
    const bool on_probation = trust->sound_s > 0 && !stepped;
    sound = sound || (on_probation && c.fits && trust->state == LOST);
    const rfc_real dt = least(fix->interval_s, 1);
    trust->sound_s = !sound ? 0 : on_probation ? trust->sound_s + dt : REAL(0.001);
    trust->plausible_s = c.fits && !sound && !stepped ? trust->plausible_s + dt : 0;
    if (trust->sound_s > (trust->state == LOST ? PROBATION_S : ALARM_PROBATION_S) && !imu_silent(m)) {
        const bool moved_far = !m->vehicle.armed && trust->state == LOST && outside > 1 && c.distance_m > GROUND_JUMP_M;
        m->events |= moved_far ? RFC_EVENT_MOVED_ON_GROUND : 0;
        trust->sound_s = -1;
    } else if (trust->plausible_s > ASK_OPERATOR_S) {
        m->events |= trust->asked ? 0 : RFC_EVENT_NEEDS_OPERATOR;
        trust->needs_operator = trust->asked = true;
    }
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
    rfc_witness_renew(m, !m->vehicle.armed || m->trust.state == UNCHECKED);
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
    comparison c;
    compare(m, fix, &c);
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
        reconsider(m, fix, &evidence);
        if (m->trust.sound_s < 0) {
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
