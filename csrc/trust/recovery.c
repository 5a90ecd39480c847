/* When GPS may be believed again.
 *
 * With no charge against it, GPS is cleared once it has lain within the bound and followed the vehicle for a
 * probation. A charge is dropped only on evidence, and never because the bound has grown:
 *
 *     charge     brought when                                  dropped when
 *     STEPPED    an offset was seen to jump in                 it is seen to go again
 *     STRAYED    GPS was where the vehicle cannot be           it comes back, or the estimate is refuted
 *     DISTANT    GPS returned far off, though not plainly so   the same; the operator is asked meanwhile
 */
#include "trust.h"

enum { NO_CHARGE, DISTANT, STRAYED, STEPPED };

static void rfc_recovery_open(rfc_recovery *r, uint32_t elapsed_us, uint32_t unheard_us)
{
    *r = (rfc_recovery){.elapsed_us = elapsed_us, .unheard_us = shorter(unheard_us, elapsed_us)};
}

static void rfc_recovery_pass(rfc_recovery *r, uint32_t step_us, bool imu_heard, bool handled, rfc_real speed_mps)
{
    r->elapsed_us = later(r->elapsed_us, step_us);
    r->unheard_us = later(r->unheard_us, imu_heard ? 0 : step_us);
    r->handled_us = later(r->handled_us, handled ? step_us : 0);
    r->unseen_m += imu_heard ? 0 : speed_mps * seconds(step_us);
}

static void rfc_recovery_silence(rfc_recovery *r)
{
    r->probation_us = r->plausible_us = 0;
    r->ignored_us = 0;
    r->heard = false;
}

static void rfc_recovery_no_fix(rfc_recovery *r) { r->denied = true; }

static void bring(rfc_recovery *r, uint8_t charge, rfc_plane offset_m, rfc_real slack_m)
{
    r->charge = charge;
    r->offset_m = offset_m;
    r->worst_m = length(offset_m);
    r->slid = r->blind = false;
    r->slack_m = slack_m;
}

static void rfc_recovery_accuse(rfc_recovery *r, rfc_test test, rfc_plane offset_m, rfc_real slack_m)
{
    const bool strayed = test == RFC_TEST_RETURN || test == RFC_TEST_RESUMED;
    bring(r, test == RFC_TEST_JUMP ? STEPPED : strayed ? STRAYED : NO_CHARGE, offset_m, slack_m);
    r->worst_mps = test == RFC_TEST_VELOCITY || test == RFC_TEST_DRIFT ? CREEP_MPS : 0;
    r->test = (uint8_t)test;
    r->asked = false;
    r->probation_us = r->plausible_us = 0;
}

static void rfc_recovery_refute(rfc_recovery *r)
{
    if (r->charge != STEPPED) {
        r->charge = NO_CHARGE;
        r->offset_m = plane(0, 0);
    }
    r->worst_mps = 0;
    r->ignored_us = 0;
}

/* The IMU was silent too for most of the outage, and the receiver did not complain: only the link failed. */
static bool link_failed(const rfc_recovery *r)
{
    return !r->denied && r->elapsed_us - r->unheard_us < shorter(r->unheard_us, WITNESS_US);
}

/* How far off GPS may return and be taken back, however wide the bound. */
static rfc_real reach_m(const rfc_recovery *r)
{
    const uint32_t jammed_us = sooner(r->elapsed_us, r->unheard_us);
    return REACH_M + REACH_MPS * seconds(sooner(jammed_us, 2 * WITNESS_US)) + (link_failed(r) ? 2 * r->unseen_m : 0);
}

/* A receiver that has just locked on is off by as much as it may step. */
static rfc_real margin_m(const rfc_hearing *h) { return JUMP_M * (h->fix->scatter - 1) + CREEP_M; }

/* Beyond this from the estimate, the vehicle cannot be. */
static rfc_real farthest_m(const rfc_hearing *h) { return RETURN_ALARM * h->bound_m + margin_m(h); }

static rfc_real outside(const rfc_hearing *h) { return length(h->offset_m) / farthest_m(h); }

static rfc_real fitting_m(const rfc_hearing *h)
{
    return towards(1, RETURN_ALARM, REAL(0.4)) * h->bound_m + margin_m(h);
}

/* How GPS has moved of itself since the fix before. Over a gap, only what the bound cannot explain counts. */
static rfc_plane step_of(const rfc_recovery *r, const rfc_hearing *h)
{
    const rfc_plane change_m = minus(h->offset_m, r->latest_m);
    if (h->fix->interval_us <= SILENCE_US) {
        return h->fix->step_m;
    }
    return r->charge != NO_CHARGE && length(change_m) > farthest_m(h) ? change_m : plane(0, 0);
}

static void drop_charge(rfc_recovery *r)
{
    r->charge = NO_CHARGE;
    r->offset_m = plane(0, 0);
    r->ignored_us = 0;
    r->heard = false;
}

/* An offset that jumped in is followed through the later steps. Small ones count only at first, while a glitch may
 * fade: later their noise would add up to anything. A blind spoofer's offset also changes as the vehicle moves, so its
 * steps never add up, and it has gone when a step leads back to the estimate. */
static void follow_offset(rfc_recovery *r, const rfc_hearing *h, rfc_plane step_m)
{
    const bool gap = h->fix->interval_us > SILENCE_US;
    const bool large = gap || 2 * length(step_m) > rfc_jump_limit_m(h->fix);
    if (large || (r->elapsed_us < 2 * WITNESS_US && h->fix->has_velocity)) {
        add_to(&r->offset_m, step_m);
    } else {
        r->slid = r->slid || h->ratios[RFC_TEST_SLIP] > 1;
    }
    r->worst_m = most(r->worst_m, length(r->offset_m));
    const rfc_real left_m = length(r->offset_m), distance_m = length(h->offset_m);
    const bool taken_back = 2 * left_m < r->worst_m && left_m < (gap ? h->bound_m : r->slack_m);
    const rfc_real before_m = length(minus(h->offset_m, step_m));
    const bool let_go = r->blind && large && 2 * distance_m < before_m && 4 * distance_m < before_m + h->bound_m;
    r->blind = r->blind || h->following == MOTION_IGNORED || h->following == MOTION_FROZEN;
    if (taken_back && r->slid && distance_m > REACH_M) {
        bring(r, STRAYED, h->offset_m, h->bound_m);
    } else if (taken_back || let_go || 2 * (distance_m + h->bound_m) < left_m) {
        drop_charge(r);
    }
}

static void review_charge(rfc_recovery *r, const rfc_hearing *h)
{
    const rfc_plane step_m = step_of(r, h), before_m = minus(h->offset_m, step_m);
    const rfc_real distance_m = length(h->offset_m);
    const bool stepped = h->ratios[RFC_TEST_JUMP] > 1, stepped_back = 2 * distance_m < length(before_m);
    if (r->charge == STEPPED) {
        follow_offset(r, h, step_m);
    } else if (stepped && !stepped_back) {
        bring(r, STEPPED, r->charge == NO_CHARGE ? plus(r->offset_m, step_m) : h->offset_m, rfc_jump_limit_m(h->fix));
    } else if (r->charge != NO_CHARGE) {
        r->worst_m = most(r->worst_m, outside(h) > 1 ? distance_m : 0);
        const bool came_back = 2 * (distance_m + h->bound_m) < r->worst_m ||
                               (2 * distance_m < r->worst_m && distance_m + h->bound_m < STRICT_OFFSET_M);
        if (came_back || (stepped_back && 4 * distance_m < r->worst_m + h->bound_m)) {
            drop_charge(r);
        }
    } else if (stepped) {
        drop_charge(r);
    } else if (h->ratios[RFC_TEST_SLIP] > 1 || power(r->offset_m) > 0) {
        /* An honest receiver slips only so far. */
        add_to(&r->offset_m, step_m);
        if (length(r->offset_m) > RETURN_ALARM * SLIP_M * h->fix->scatter) {
            bring(r, STRAYED, r->offset_m, h->bound_m);
        }
    }
    if (r->charge < STRAYED && outside(h) > 1) {
        bring(r, STRAYED, h->offset_m, h->bound_m);
    } else if (r->charge == NO_CHARGE && !r->heard && distance_m > least(reach_m(r), most(fitting_m(h), REACH_M))) {
        bring(r, DISTANT, h->offset_m, h->bound_m);
    }
    r->latest_m = h->offset_m;
    r->heard = true;
}

static bool nothing_amiss(rfc_recovery *r, const rfc_hearing *h)
{
    const rfc_fix *fix = h->fix;
    r->worst_mps = r->worst_mps > 0 ? most(r->worst_mps, h->velocity_error_mps) : r->worst_mps;
    const bool faded = r->worst_mps <= 0 || h->velocity_error_mps < most(r->worst_mps / 3, 2 * CREEP_MPS);
    r->slip_m = r->probation_us > 0 ? plus(r->slip_m, fix->step_m) : plane(0, 0);
    r->slip_variance = r->probation_us > 0 ? r->slip_variance + fix->unseen_variance / 3 : 0;
    const bool slipping =
        power(r->slip_m) > square(CREEP_M * fix->scatter) / 2 + 2 * fix->timing_variance + r->slip_variance;
    return faded && !slipping && !h->parted && h->ratios[RFC_TEST_ALTITUDE] <= 1 && h->ratios[RFC_TEST_STANDSTILL] <= 0;
}

/* A vehicle that is too calm to prove GPS right has to wait, for a time that goes with what could hide. That way is
 * closed once GPS has ignored the motion, or in an alarm left the bound, for longer than an IMU's fault lasts. */
static bool probation_served(const rfc_recovery *r, const rfc_hearing *h)
{
    const bool slid = r->test == RFC_TEST_SLIP && power(r->offset_m) > 0;
    const uint32_t least_us = slid ? 2 * WITNESS_US : h->alarmed ? 2 * SETTLE_US + SETTLE_US / 2 : SETTLE_US;
    const uint32_t calm_us = shorter(r->absent_us / 3, WITNESS_US + WITNESS_US / 2);
    const bool calm = h->following == MOTION_TOO_CALM && r->ignored_us <= (h->alarmed ? WITNESS_US : SETTLE_US) &&
                      r->probation_us >= calm_us;
    return !r->frozen && r->probation_us >= least_us && (h->following == MOTION_FOLLOWED || calm);
}

/* The first sound fix only starts the clock: the time before it was an outage or a fault. */
static void serve_probation(rfc_recovery *r, bool sound, uint32_t step_us)
{
    r->probation_us = !sound ? 0 : r->probation_us == 0 ? 1 : later(r->probation_us, step_us);
}

static rfc_verdict rfc_recovery_hear(rfc_recovery *r, const rfc_hearing *h)
{
    const uint32_t step_us = shorter(h->fix->interval_us, SETTLE_US);
    if (h->ratios[RFC_TEST_LAUNCH_AREA] > 1) {
        r->probation_us = 0;
        return VERDICT_WRONG;
    }
    if (h->unplaced) {
        const bool calm = h->ratios[RFC_TEST_JUMP] <= 1 && h->ratios[RFC_TEST_STANDSTILL] <= 0;
        serve_probation(r, calm, step_us);
        return r->probation_us > SETTLE_US          ? VERDICT_CLEARED
               : h->ratios[RFC_TEST_STANDSTILL] > 1 ? VERDICT_WRONG
                                                    : VERDICT_OPEN;
    }
    review_charge(r, h);
    const rfc_real distance_m = length(h->offset_m);
    const bool fits = distance_m <= fitting_m(h) &&
                      h->velocity_error_mps <= h->velocity_bound_mps && h->ratios[RFC_TEST_JUMP] <= 1;
    const bool sound = nothing_amiss(r, h) && fits && r->charge == NO_CHARGE;
    if (r->probation_us == 0) {
        r->absent_us = sooner(r->elapsed_us, r->unheard_us);
    }
    const bool ignoring =
        h->following == MOTION_IGNORED || h->following == MOTION_FROZEN || (h->alarmed && distance_m > h->bound_m);
    r->frozen = h->following == MOTION_FROZEN || (r->frozen && power(h->fix->moved_m) <= 0);
    r->ignored_us = later(r->ignored_us, ignoring ? step_us : 0);
    serve_probation(r, sound, step_us);
    r->plausible_us = fits ? later(r->plausible_us, step_us) : 0;

    const bool allowed =
        distance_m + h->bound_m <= h->hideable_m || (link_failed(r) && distance_m <= REACH_M + r->unseen_m);
    if (allowed && probation_served(r, h)) {
        return VERDICT_CLEARED;
    }
    return r->charge >= STRAYED ? VERDICT_WRONG : VERDICT_OPEN;
}

static bool rfc_recovery_needs_operator(const rfc_recovery *r) { return r->plausible_us > 2 * WITNESS_US; }

static bool rfc_recovery_ask(rfc_recovery *r)
{
    const bool first = rfc_recovery_needs_operator(r) && !r->asked;
    r->asked = r->asked || first;
    return first;
}

static rfc_real rfc_recovery_ratio(const rfc_recovery *r, const rfc_hearing *h)
{
    return r->charge >= STRAYED ? most(outside(h), 1 + length(r->offset_m) / r->slack_m) : outside(h);
}
