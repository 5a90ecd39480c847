/* The tests. Each gives a ratio that is 1 at its threshold. A threshold is a floor, plus what the IMU says of the
 * manoeuvre, plus noise learned from earlier fixes. The learned part is slow and capped, so an attacker who feeds noise
 * first gains a known amount at most. The accuracy that the receiver claims plays no part.
 */
#include "monitor_parts.h"

void rfc_detector_restart(rfc_monitor *m)
{
    rfc_detector *d = &m->detector;
    d->slip_m = d->slip_mps = d->creep_m = d->creep_mps = plane(0, 0);
    d->slow_velocity_mps = m->receiver.velocity_mps;
    rfc_test_velocity_restart(m);
    d->slip_variance = d->moving_s = d->statistic = 0;
    d->has_altitude_offset = false;
}

/* GPS against the witnesses, over tens of seconds. */
static rfc_real test_drift(const rfc_monitor *m, const rfc_fix *fix)
{
    rfc_real worst = 0;
    for (int i = 0; i < RFC_WITNESSES; i++) {
        rfc_outlook expected;
        rfc_filter_expect(&m->witnesses[i], m, fix->age_s, &expected);
        const rfc_real away = power(minus(fix->position_m, expected.position_m)) /
                              (square(DRIFT_M) + DRIFT_PER_VARIANCE * expected.position_variance);
        const rfc_real apart =
            power(minus(fix->velocity_mps, expected.velocity_mps)) /
            (square(slow_link(m) ? SLOW_DRIFT_MPS : DRIFT_MPS) + DRIFT_SPEED_PER_VARIANCE * expected.velocity_variance);
        worst = most(worst, most(away, apart));
    }
    return root(worst);
}

static void test_altitude(rfc_monitor *m, const rfc_fix *fix, rfc_evidence *evidence)
{
    rfc_detector *d = &m->detector;
    if (!fix->has_altitude || !m->vehicle.has_ground || m->vehicle.baro_age_s > HOLD_S) {
        return;
    }
    const rfc_real offset_m = fix->altitude_m - m->vehicle.baro_m;
    if (!d->has_altitude_offset || m->trust.state == LOST) {
        d->altitude_offset_m = offset_m;
        d->has_altitude_offset = true;
    }
    evidence->altitude_error_m = absolute(offset_m - d->altitude_offset_m);
    evidence->ratio[RFC_TEST_ALTITUDE] = evidence->altitude_error_m / ALTITUDE_STEP_M;
    if (evidence->altitude_error_m < ALTITUDE_STEP_M) {
        d->altitude_offset_m = towards(d->altitude_offset_m, offset_m, weight(fix->interval_s, ALTITUDE_MEMORY_S));
    }
}

static rfc_real test_standstill(rfc_monitor *m, const rfc_fix *fix)
{
    rfc_detector *d = &m->detector;
    const rfc_real speed_mps = most(length(fix->velocity_mps), length(plus(fix->velocity_mps, d->slip_mps)));
    const bool moving = parked(m) && speed_mps > STANDSTILL_MPS;
    const rfc_real dt = least(fix->interval_s, 1);
    d->moving_s = clamp(d->moving_s + (moving ? dt : -dt), 0, 2 * STANDSTILL_S);
    return d->moving_s / STANDSTILL_S;
}

void rfc_detector_examine(rfc_monitor *m, const rfc_fix *fix, rfc_evidence *evidence)
{
    *evidence = (rfc_evidence){0};
    rfc_real *ratio = evidence->ratio;
    rfc_test_position(m, fix, evidence);
    test_altitude(m, fix, evidence);
    ratio[RFC_TEST_STANDSTILL] = test_standstill(m, fix);
    ratio[RFC_TEST_LAUNCH_AREA] = fix->outside_launch_area ? 2 : 0;
    if (m->trust.state == TRUSTED && !off_duty(m)) {
        rfc_test_velocity(m, fix, evidence);
        ratio[RFC_TEST_DRIFT] = test_drift(m, fix);
    } else {
        rfc_test_velocity_restart(m);
    }
    /* On the ground, reflections and a receiver that is still settling move the fix by tens of metres. */
    if (off_duty(m)) {
        ratio[RFC_TEST_SLIP] = ratio[RFC_TEST_ALTITUDE] = 0;
        m->detector.slip_m = m->detector.creep_m = plane(0, 0);
    }
    for (int test = 0; test <= RFC_TEST_LAUNCH_AREA; test++) {
        ratio[test] *= m->receiver.flagged && m->vehicle.armed ? FLAGGED_GAIN : 1;
        evidence->worst = ratio[test] > ratio[evidence->worst] ? (rfc_test)test : evidence->worst;
    }
    /* A jump disturbs the slower tests too, but it is what happened. */
    evidence->worst = ratio[RFC_TEST_JUMP] > 1 && !fix->outside_launch_area ? RFC_TEST_JUMP : evidence->worst;
}

/* The paper's detector: S' = delta S + d' Pd^-1 d against chi^2(alpha) / (1 - delta). */
rfc_real rfc_detector_cusum(rfc_monitor *m, const rfc_fix *fix)
{
    rfc_outlook expected;
    rfc_filter_expect(&m->estimate, m, fix->age_s, &expected);
    const rfc_real per_axis = (expected.position_variance + PAPER_GPS_VARIANCE) / 2;
    m->detector.cusum = PAPER_DELTA * m->detector.cusum + power(minus(fix->position_m, expected.position_m)) / per_axis;
    return m->detector.cusum * (1 - PAPER_DELTA) / PAPER_CHI_SQUARED;
}
