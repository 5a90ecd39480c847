/* The error bound, and the time until it reaches the tolerance.
 *
 * Algorithm 1 of the paper steps the covariance until it is too large. Here the position variance is a polynomial in
 * the time ahead, and bisection finds where it crosses, at a cost that does not depend on the answer.
 */
#include "monitor_parts.h"

#define TERMS 6
#define BISECTIONS 18

/* What the filter cannot see: the receiver's own error, and how late its fixes are. */
static rfc_real floor_m(const rfc_monitor *m)
{
    const rfc_real late_s = slow_link(m) ? SLOW_BOUND_LATENCY_S : BOUND_LATENCY_S;
    return root(square(most(BOUND_FLOOR_M, m->receiver.accuracy_m)) + square(late_s) * power(m->estimate.x[VELOCITY]));
}

static rfc_real spread(const rfc_monitor *m) { return m->paper_rules ? GAUSSIAN_SPREAD : BOUND_SPREAD; }

rfc_real rfc_escape_radius(const rfc_monitor *m, rfc_real position_variance)
{
    return root(square(floor_m(m)) + square(spread(m)) * position_variance);
}

static rfc_real crossing_s(const rfc_real coefficients[TERMS], rfc_real limit)
{
    rfc_real reached_s = 0, stride_s = LONGEST_ESCAPE_S;
    for (int i = 0; i < BISECTIONS; i++) {
        stride_s /= 2;
        const rfc_real t = reached_s + stride_s;
        const rfc_real *c = coefficients;
        if (c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * (c[4] + t * c[5])))) < limit) {
            reached_s = t;
        }
    }
    return reached_s;
}

static rfc_real forecast_s(const rfc_monitor *m, const rfc_outlook *now)
{
    const rfc_filter *f = &m->estimate;
    const rfc_inertial *in = &m->inertial;
    const rfc_real limit = (square(m->tolerance_m) - square(floor_m(m))) / square(spread(m));
    const rfc_real shared = most(f->covariance.at[POSITION][VELOCITY], 0);
    rfc_real c[TERMS] = {now->position_variance, 2 * shared + POSITION_NOISE, now->velocity_variance, 0, 0, 0};
    if (m->paper_rules) {
        c[3] = PAPER_VELOCITY_NOISE / 3;
        return crossing_s(c, limit);
    }

    /* On the accelerometer alone, the error comes from its noise, its bias, and the drift of that bias. */
    const bool blind = in->drag.age_s > HOLD_S || in->thrust.age_s > HOLD_S;
    const rfc_real speed2 = power(now->velocity_mps);
    rfc_noise rates;
    rfc_filter_noise(f, m, in->activity + FORECAST_EFFORT, false, &rates);
    const rfc_real noise = in->noise_rate + rates.velocity;
    if (blind) {
        c[3] = (BLIND_NOISE + BLIND_NOISE_PER_SPEED * speed2 + BLIND_NOISE_PER_ACTIVITY * in->activity + noise) / 3;
        return crossing_s(c, limit);
    }
    c[3] = noise / 3 + most(-f->covariance.at[VELOCITY][BIAS], 0);
    c[4] = variance_of(f, BIAS) / 4;
    c[5] = rates.bias / 20;
    const rfc_real inertial_s = crossing_s(c, limit);
    if (!m->aided) {
        return inertial_s;
    }

    /* On drag alone, it comes from the wind: gusts, the error in the steady wind, and its change. The filter uses both
     * sources, so it lasts at least as long as the better. */
    const rfc_real per_drag = FORECAST_DRAG / power(f->x[DRAG]);
    c[1] += per_drag * 2 * GUST_S * rates.gust;
    c[2] = most(c[2], FORECAST_WIND * per_drag * (variance_of(f, WIND) + variance_of(f, DRAG) * speed2));
    c[3] = per_drag * rates.wind / 3;
    c[4] = c[5] = 0;
    return most(inertial_s, crossing_s(c, limit));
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
