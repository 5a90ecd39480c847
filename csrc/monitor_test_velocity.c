/* GPS against the IMU, over a few seconds: the change of velocity that the IMU did not feel. */
#include "monitor_parts.h"

void rfc_test_velocity_restart(rfc_monitor *m)
{
    rfc_detector *d = &m->detector;
    d->felt_mps = m->estimate.x[VELOCITY];
    d->steady_bias_mps2 = m->estimate.x[BIAS];
    d->felt_variance = variance_of(&m->estimate, VELOCITY);
    d->earlier_drag_mps2 = d->drag_mps2;
    d->earlier_velocity_mps = d->felt_mps;
    d->unfelt_mps = plane(0, 0);
}

/* Integrates what the IMU felt. It cannot use the estimate's velocity or latest bias, which GPS bends within a second.
 */
void rfc_test_velocity_feel(rfc_monitor *m)
{
    rfc_detector *d = &m->detector;
    const rfc_motion *motion = &m->inertial.motion;
    const rfc_plane net_mps = minus(motion->gained_mps, scaled(d->steady_bias_mps2, motion->elapsed_s));
    d->felt_mps = plus(d->felt_mps, times(m->estimate.x[TURN], net_mps));
    d->manoeuvre_mps = scaled(plus(d->manoeuvre_mps, net_mps), 1 - weight(motion->elapsed_s, MANOEUVRE_MEMORY_S));
    d->felt_variance += motion->gained_variance + (m->inertial.upright ? 0 : TUMBLING_NOISE * motion->elapsed_s);
    if (motion->drag_samples > 0) {
        const rfc_plane drag = minus(rfc_filter_drag(m, motion), times(m->estimate.x[TRIM], m->inertial.heading));
        d->drag_mps2 = blend(d->drag_mps2, drag, weight(motion->elapsed_s, DRAG_SMOOTHING_S));
    }
    d->steady_bias_mps2 =
        plus(d->steady_bias_mps2,
             minus(motion->nudge_mps2, shortened(motion->nudge_mps2, BELIEVED_NUDGE_MPS3 * motion->elapsed_s)));
    d->steady_bias_mps2 =
        blend(d->steady_bias_mps2, m->estimate.x[BIAS], weight(motion->elapsed_s, STEADY_BIAS_MEMORY_S));
}

/* Drag is a second opinion with errors of its own: a real change of velocity is a change of airspeed too. */
static rfc_plane with_drag(rfc_monitor *m, const rfc_fix *fix, rfc_plane unfelt)
{
    rfc_detector *d = &m->detector;
    const rfc_real dt = fix->interval_s;
    const rfc_plane k = m->estimate.x[DRAG];
    const rfc_plane airspeed_mps =
        scaled(times(minus(d->drag_mps2, d->earlier_drag_mps2), conjugate(k)), -1 / power(k));
    const rfc_plane windy = minus(minus(fix->velocity_mps, d->earlier_velocity_mps), airspeed_mps);
    const rfc_real drag_share =
        m->aided && !is_plane(m) ? weight(DRAG_SAY * power(k), power(k) + DRAG_SAY_NOISE * m->estimate.drag_misfit) : 0;
    const rfc_real aged = m->aided ? weight(dt, least(EARLIER_S, m->trust.in_state_s / 2)) : 1;
    d->earlier_drag_mps2 = blend(d->earlier_drag_mps2, d->drag_mps2, aged);
    d->earlier_velocity_mps = blend(d->earlier_velocity_mps, fix->velocity_mps, aged);
    return blend(unfelt, windy, drag_share);
}

/* A receiver that is later than thought trails whenever the acceleration changes. A slow link cannot show that. */
static void learn_latency(rfc_monitor *m, rfc_plane unfelt, rfc_real dt)
{
    const rfc_detector *d = &m->detector;
    const rfc_plane surge_mps2 = minus(rfc_filter_lagged(&m->estimate, m),
                                       scaled(times(m->estimate.x[TURN], d->manoeuvre_mps), 1 / MANOEUVRE_MEMORY_S));
    const rfc_real trailing_s = -dot(shortened(unfelt, 1), surge_mps2) / (LATENCY_DEAD_BAND + power(surge_mps2));
    const rfc_real learned_s = m->receiver.latency_s + trailing_s * least(dt, 1) / LATENCY_MEMORY_S;
    m->receiver.latency_s = slow_link(m) ? m->receiver.latency_s : clamp(learned_s, LEAST_LATENCY_S, MOST_LATENCY_S);
}

void rfc_test_velocity(rfc_monitor *m, const rfc_fix *fix, rfc_evidence *evidence)
{
    rfc_detector *d = &m->detector;
    const rfc_real dt = fix->interval_s;
    rfc_outlook expected;
    rfc_filter_expect(&m->estimate, m, fix->age_s, &expected);
    const rfc_plane since_step_mps = minus(expected.velocity_mps, m->estimate.x[VELOCITY]);
    const rfc_plane unfelt = minus(fix->velocity_mps, plus(d->felt_mps, since_step_mps));
    const rfc_plane joint = with_drag(m, fix, unfelt);
    d->unfelt_mps = blend(d->unfelt_mps, joint, weight(dt, UNFELT_SMOOTHING_S));
    const rfc_real limit2 =
        square(slow_link(m) || grounded(m) ? SLOW_UNFELT_MPS : UNFELT_MPS) + UNFELT_PER_LEARNED * d->unfelt_power +
        (slow_link(m) ? SLOW_UNFELT_PER_ACTIVITY : UNFELT_PER_ACTIVITY) * m->inertial.activity +
        (UNFELT_PER_MANOEUVRE + UNFELT_PER_TURN * variance_of(&m->estimate, TURN)) * power(d->manoeuvre_mps) +
        UNFELT_PER_VARIANCE * (d->felt_variance + m->inertial.motion.gained_variance);
    evidence->ratio[RFC_TEST_VELOCITY] = root(power(d->unfelt_mps) / limit2);
    d->unfelt_power =
        towards(d->unfelt_power, least(power(joint), UNFELT_LEARNED_LIMIT), weight(least(dt, 1), UNFELT_LEARNED_S));
    learn_latency(m, unfelt, dt);

    const rfc_real forgotten = weight(dt, UNFELT_MEMORY_S);
    d->felt_mps = plus(d->felt_mps, scaled(unfelt, forgotten));
    d->felt_variance *= square(1 - forgotten);
}
