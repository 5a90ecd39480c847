/* Two receivers. One is in use and passes through fix.c. The spare is tested against itself and against the estimate,
 * and takes over when the other falls silent, or fails while it does not.
 *
 * That they agree counts for nothing, since one transmitter reaches both.
 */
#include "monitor.h"

static void pass_spare(rfc_monitor *m, uint32_t step_us) { rfc_receiver_pass(&m->extra.spare.receiver, step_us); }

static void tell_spare(rfc_monitor *m)
{
    rfc_spare *spare = &m->extra.spare;
    if (rfc_standing_tell(&spare->standing[1 - spare->in_use])) {
        m->events |= (uint32_t)RFC_EVENT_GPS_SET_ASIDE << (1 - spare->in_use);
    }
}

/* `health` is that of the one that goes out of use. */
static void exchange_receivers(rfc_monitor *m, rfc_health health)
{
    rfc_spare *spare = &m->extra.spare;
    const rfc_receiver receiver = m->receiver;
    const rfc_slip_test slip = m->slip;
    const uint64_t gps_us = m->gps_us;
    m->receiver = spare->receiver;
    m->slip = spare->slip;
    m->gps_us = spare->gps_us;
    spare->receiver = receiver;
    spare->slip = slip;
    spare->gps_us = gps_us;
    rfc_standing_fail(&spare->standing[spare->in_use], health);
    spare->in_use = !spare->in_use;
    spare->offset_m = spare->usual_offset_m = spare->apart_mps = plane(0, 0);
    spare->odds = spare->ratio = 0;
    spare->convicted = health == RFC_HEALTH_DISAGREES;
    spare->waited = 0;
    rfc_altitude_restart(&m->altitude);
    if (!coasting(m)) {
        rfc_velocity_restart(&m->velocity, &m->estimate);
    }
    tell_spare(m);
}

/* `fix` has failed, and the estimate has gone back to before the fault. The spare must side with that. */
static bool spare_takes_over(rfc_monitor *m, const rfc_fix *fix)
{
    const rfc_spare *spare = &m->extra.spare;
    const rfc_receiver *other = &spare->receiver;
    if (other->age_us > HOLD_US || spare->convicted || spare->standing[1 - spare->in_use].health < RFC_HEALTH_HEALTHY) {
        return false;
    }
    rfc_outlook now;
    look_now(m, &now);
    const rfc_plane position_m = plus(rfc_frame_to_local(&m->frame, other->lat_e7, other->lon_e7),
                                      scaled(other->velocity_mps, seconds(other->age_us) - fix->age_s));
    const rfc_plane apart_m = minus(minus(position_m, fix->position_m), spare->usual_offset_m);
    const rfc_plane false_m = minus(minus(now.position_m, scaled(now.velocity_mps, LATENCY_S / 2)), fix->position_m);
    const rfc_plane apart_mps = minus(other->velocity_mps, fix->velocity_mps);
    const rfc_plane false_mps = minus(now.velocity_mps, fix->velocity_mps);
    /* Position and velocity are weighed by what is an alarm in each. */
    const rfc_real to_estimate = power(minus(apart_m, false_m)) + square(JUMP_M) * power(minus(apart_mps, false_mps));
    const rfc_real to_fix = power(apart_m) + square(JUMP_M) * power(apart_mps);
    if (4 * to_estimate > to_fix) {
        return false;
    }
    /* The estimate keeps its velocity, so that a transmitter that is just capturing this one too still shows. */
    exchange_receivers(m, RFC_HEALTH_DISAGREES);
    adopt_position(m, now.velocity_mps, now.velocity_variance);
    return true;
}

/* Where the two part, the one that changed is the one that an older witness does not bear out. */
static void ask_witness(rfc_monitor *m, const rfc_fix *fix, const rfc_outlook *expected)
{
    rfc_spare *spare = &m->extra.spare;
    const rfc_real dt = seconds(shorter(fix->interval_us, HOLD_US));
    blend_in(&spare->apart_mps, minus(fix->velocity_mps, expected->velocity_mps), weight(dt, 2 * BRIEF_S));
    if (length(spare->apart_mps) < CREEP_MPS * fix->scatter || !imu_can_test(m)) {
        spare->odds *= 1 - weight(dt, USUAL_S);
        spare->parted_us = sooner(spare->parted_us, fix->interval_us);
        return;
    }
    spare->parted_us = shorter(later(spare->parted_us, fix->interval_us), 2 * WITNESS_US);
    const rfc_witness *source = rfc_witnesses_before(m->witnesses, spare->parted_us + SETTLE_US);
    rfc_outlook witness;
    rfc_witness_expect(source, &m->inertial, fix->age_s, m->receiver.latency_s, &witness);
    const rfc_plane by_used = minus(expected->velocity_mps, witness.velocity_mps);
    const rfc_real odds =
        (power(plus(by_used, spare->apart_mps)) - power(by_used)) / (witness.velocity_variance + GPS_VELOCITY_NOISE);
    if (source->filter.coasted_us > spare->parted_us && absolute(odds) > absolute(spare->odds)) {
        spare->odds = odds;
    }
    if (spare->parted_us > WITNESS_US && odometer_bears_out_gps(m)) {
        spare->odds = 2 * BLAMING_ODDS;
    }
}

static rfc_real test_against_itself(rfc_slip_test *slip, const rfc_fix *fix, bool off_duty)
{
    const rfc_real jump = fix->interval_us > SILENCE_US ? 0 : rfc_jump_test(fix, slip->sum_m);
    const rfc_real slipped = fix->interval_us > SILENCE_US || jump > 1 || off_duty ? -1 : rfc_slip_examine(slip, fix);
    if (slipped < 0 || slipped > 1) {
        rfc_slip_restart(slip, fix->velocity_mps);
    }
    return most(jump, slipped);
}

static void judge_spare(rfc_monitor *m, const rfc_fix *fix, const rfc_outlook *expected)
{
    rfc_spare *spare = &m->extra.spare;
    rfc_standing *standing = &spare->standing[1 - spare->in_use];
    const rfc_real own = test_against_itself(&spare->slip, fix, rfc_vehicle_off_duty(&m->vehicle));
    const rfc_real limit_m = root(square(2 * JUMP_M * fix->scatter) + 4 * fix->timing_variance);
    const rfc_real far = length(spare->offset_m) / limit_m;
    spare->ratio = most(own, far);
    ask_witness(m, fix, expected);
    /* A receiver that has just started often steps towards the other. */
    if (own > 1 && m->vehicle.armed && (standing->health == RFC_HEALTH_HEALTHY || far > 1)) {
        spare->convicted = true;
        rfc_standing_fail(standing, RFC_HEALTH_DISAGREES);
    } else if (far > 1 && spare->odds < -BLAMING_ODDS && !spare->convicted) {
        exchange_receivers(m, RFC_HEALTH_DISAGREES);
        adopt_gps(m);
    } else if (far > 1) {
        /* One that never agreed has no say. Otherwise either may be right, and the bound must cover both. */
        spare->convicted = spare->convicted || spare->odds > BLAMING_ODDS ||
                           (standing->health != RFC_HEALTH_HEALTHY && standing->health != RFC_HEALTH_DISAGREES);
        rfc_standing_fail(standing, RFC_HEALTH_DISAGREES);
    } else {
        rfc_standing_prove(standing, far < REAL(0.7) && own <= 1, shorter(fix->interval_us, HOLD_US));
        spare->convicted = spare->convicted && standing->health != RFC_HEALTH_HEALTHY;
        const rfc_real share = spare->parted_us > 0 ? 0 : weight(seconds(fix->interval_us), USUAL_S);
        blend_in(&spare->usual_offset_m, spare->offset_m, share);
    }
    tell_spare(m);
}

/* In an emergency the way back is the same for either, so the change must look like a step of one receiver. */
static void offer_spare(rfc_monitor *m, rfc_health health)
{
    const rfc_receiver before = m->receiver;
    exchange_receivers(m, health);
    m->receiver.lat_e7 = before.lat_e7;
    m->receiver.lon_e7 = before.lon_e7;
    m->receiver.velocity_mps = before.velocity_mps;
    m->receiver.age_us = before.age_us;
}

static void take_spare_fix(rfc_monitor *m, const rfc_gps *report, uint32_t age_us)
{
    rfc_spare *spare = &m->extra.spare;
    rfc_outlook expected;
    rfc_fix fix;
    measure_fix(m, &spare->receiver, report, age_us, &expected, &fix);
    spare->offset_m = minus(fix.position_m, expected.position_m);
    const bool overdue = seconds(m->receiver.age_us) > most(REAL(2.5) * least(m->receiver.interval_s, BRIEF_S), 1);
    const bool silent = overdue && m->receiver.age_us > fix.interval_us + fix.interval_us / 2;
    if (m->machine.state == WAITING) {
        spare->waited++;
        if (spare->waited >= 3) {
            exchange_receivers(m, RFC_HEALTH_UNPROVEN);
        }
    } else if (coasting(m)) {
        const bool nearer = 2 * length(spare->offset_m) + JUMP_M < m->gps_offset_m;
        if (silent || nearer) {
            offer_spare(m, silent ? RFC_HEALTH_BLIND : RFC_HEALTH_DISAGREES);
        }
    } else {
        judge_spare(m, &fix, &expected);
        if (silent && spare->ratio < 1 && !spare->convicted) {
            shift_estimate(m, spare->offset_m);
            exchange_receivers(m, RFC_HEALTH_BLIND);
        }
    }
}

/* Returns how far off the receiver in use is if the spare is right, while that is an open question. */
static rfc_real review_spare(rfc_monitor *m)
{
    rfc_spare *spare = &m->extra.spare;
    rfc_standing *standing = &spare->standing[1 - spare->in_use];
    spare->standing[spare->in_use].health = RFC_HEALTH_HEALTHY;
    spare->standing[spare->in_use].agreed_us = WITNESS_US;
    if (rfc_receiver_silent(&spare->receiver, rfc_imu_coarseness(&m->imu))) {
        spare->ratio = 0;
        if (standing->health == RFC_HEALTH_HEALTHY || standing->health == RFC_HEALTH_DISAGREES) {
            rfc_standing_fail(standing, RFC_HEALTH_BLIND);
            tell_spare(m);
        }
        return 0;
    }
    m->ratios[RFC_TEST_RECEIVERS] = spare->ratio;
    const bool apart = spare->parted_us > 0 || standing->health == RFC_HEALTH_DISAGREES;
    return apart && !spare->convicted ? length(spare->offset_m) : 0;
}

static void read_spare(const rfc_monitor *m, rfc_sensor_status *sensors)
{
    const rfc_spare *spare = &m->extra.spare;
    rfc_health health = (rfc_health)spare->standing[1 - spare->in_use].health;
    if (rfc_receiver_silent(&spare->receiver, rfc_imu_coarseness(&m->imu))) {
        health = spare->gps_us == 0 ? RFC_HEALTH_UNHEARD : RFC_HEALTH_BLIND;
    } else if (coasting(m) || health == RFC_HEALTH_UNHEARD) {
        const bool false_too = m->machine.state == ALARMED && length(spare->offset_m) > m->bound.radius_m;
        health = false_too ? RFC_HEALTH_DISAGREES : RFC_HEALTH_UNPROVEN;
    }
    sensors[RFC_SENSOR_GPS + spare->in_use] = sensors[RFC_SENSOR_GPS];
    sensors[RFC_SENSOR_GPS + 1 - spare->in_use].health = health;
}
