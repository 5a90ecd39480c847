/* The error bound, and the time until it reaches the tolerance.
 *
 * Algorithm 1 of the paper steps the covariance until it is too large. Here the position variance is a closed form in
 * the time ahead, and bisection finds where it crosses, at a cost that does not depend on the answer.
 */
#include "monitor_parts.h"

#define BISECTIONS 18

/* What the filter cannot see: the receiver's own error, and how late its fixes are. */
static rfc_real floor_m(const rfc_monitor *m)
{
    const rfc_real late_s = slow_link(m) ? SLOW_BOUND_LATENCY_S : BOUND_LATENCY_S;
    return root(square(most(BOUND_FLOOR_M, m->receiver.accuracy_m)) + square(late_s) * power(m->estimate.x[VELOCITY]));
}

static rfc_real spread(const rfc_monitor *m)
{
    return m->paper_rules ? GAUSSIAN_SPREAD : slow_link(m) ? SLOW_BOUND_SPREAD : BOUND_SPREAD;
}

rfc_real rfc_escape_radius(const rfc_monitor *m, rfc_real position_variance)
{
    return root(square(floor_m(m)) + square(spread(m)) * position_variance);
}

/* The position variance t seconds from now is
 *
 *     now(t) + (the growth on the accelerometer alone, and that on drag alone, joined as two independent estimates)
 */
typedef struct {
    rfc_real now[3];      /* of 1, t and t^2: today's errors in position and velocity */
    rfc_real inertial[3]; /* of t^3 to t^5: accelerometer noise, bias, and the drift of that bias */
    rfc_real wind, gust;  /* of t^3: their change; a gust's share fades with t. Zero: no drag */
} forecast;

static rfc_real variance_in(const forecast *o, rfc_real t)
{
    const rfc_real inertial = o->inertial[0] + t * (o->inertial[1] + t * o->inertial[2]);
    const rfc_real drag = o->wind + o->gust / square(1 + t / GUST_S);
    const rfc_real growth = drag > 0 ? inertial * drag / (inertial + drag) : inertial;
    return o->now[0] + t * (o->now[1] + t * (o->now[2] + t * growth));
}

static void foresee(const rfc_monitor *m, const rfc_outlook *now, forecast *o)
{
    const rfc_filter *f = &m->estimate;
    const rfc_inertial *in = &m->inertial;
    const rfc_real shared = most(f->covariance.at[POSITION][VELOCITY], 0);
    *o = (forecast){{now->position_variance, 2 * shared + POSITION_NOISE, now->velocity_variance},
                    {PAPER_VELOCITY_NOISE / 3, 0, 0},
                    0,
                    0};
    if (m->paper_rules) {
        return;
    }
    rfc_noise noise;
    rfc_filter_noise(f, m, in->usual_activity + FORECAST_EFFORT, false, &noise);
    o->inertial[0] = (in->noise_rate + noise.velocity) / 3 + most(-f->covariance.at[VELOCITY][BIAS], 0);
    o->inertial[1] = variance_of(f, BIAS) / 4;
    o->inertial[2] = noise.bias / 20;
    if (inertial_age_s(m) > HOLD_S) {
        o->inertial[0] += rfc_inertial_blind_noise(m) / 3;
    } else if (m->aided) {
        const rfc_real per_drag = FORECAST_MARGIN / power(f->x[DRAG]) / 3;
        o->wind = per_drag * noise.wind;
        o->gust = per_drag * 2 * noise.gust / GUST_S;
    }
}

static rfc_real forecast_s(const rfc_monitor *m, const rfc_outlook *now)
{
    forecast o;
    foresee(m, now, &o);
    const rfc_real limit = (square(m->tolerance_m) - square(floor_m(m))) / square(spread(m));
    rfc_real reached_s = 0, stride_s = LONGEST_ESCAPE_S;
    for (int i = 0; i < BISECTIONS; i++) {
        stride_s /= 2;
        reached_s += variance_in(&o, reached_s + stride_s) < limit ? stride_s : 0;
    }
    return reached_s;
}

/* `step_s` has passed since the last update. Without GPS the bound never shrinks and the escape time never stalls. */
void rfc_escape_update(rfc_monitor *m, rfc_real step_s)
{
    rfc_trust *trust = &m->trust;
    rfc_outlook now;
    rfc_filter_look(&m->estimate, m, &now);
    const rfc_real bound_m = rfc_escape_radius(m, now.position_variance), escape_s = forecast_s(m, &now);
    const bool counting = coasting(m) && !grounded(m);
    trust->bound_m = coasting(m) ? most(trust->bound_m, bound_m) : bound_m;
    trust->escape_s = counting ? clamp(trust->escape_s - SLOWEST_COUNTDOWN * step_s, 0, escape_s) : escape_s;
}
