/* The estimator. Every state is a horizontal vector, written as a complex number:
 *
 *     position' = velocity
 *     velocity' = turn (thrust + drag - bias)
 *     drag      = -k velocity + wind + gust + trim heading
 *
 * `turn` undoes the compass error, `bias` is tilt error and accelerometer bias, `k` (DRAG) is rotor drag per unit of
 * airspeed, `wind` and `gust` are k times the steady and the passing wind, and `trim` is whatever turns with the
 * airframe. On a fixed wing, airspeed along the heading stands in for drag.
 *
 * As in the paper, the accelerometer is a relative sensor whose noise is also process noise, GPS is the only absolute
 * one, and emergency mode is this same filter with no GPS gain.
 */
#include "monitor_covariance.h"
#include "monitor_parts.h"

#define ONE plane(1, 0)
#define COUNT(terms) ((int)(sizeof(terms) / sizeof((terms)[0])))

static void add_noise(rfc_filter *f, int state, rfc_real variance) { f->covariance.at[state][state] += variance; }

/* The position may be wrong by `metres`, and the velocity by `mps` in a way that drag would take for wind. */
void rfc_filter_doubt(rfc_filter *f, rfc_plane metres, rfc_plane mps)
{
    const rfc_real variance = power(mps) / square(BOUND_SPREAD);
    add_noise(f, POSITION, power(metres) / square(BOUND_SPREAD));
    add_noise(f, VELOCITY, variance);
    add_noise(f, WIND, variance * power(f->x[DRAG]));
    f->covariance.at[VELOCITY][WIND] += variance * f->x[DRAG].n;
    f->covariance.at[WIND][VELOCITY] -= variance * f->x[DRAG].e;
}

static rfc_real unstepped_s(const rfc_filter *f, const rfc_monitor *m)
{
    return f->owed.elapsed_s + m->inertial.motion.elapsed_s;
}

void rfc_filter_forget_air(rfc_filter *f, const rfc_monitor *m, bool new_airframe)
{
    if (new_airframe) {
        f->x[DRAG] = plane(DRAG_PRIOR, 0);
        f->x[TRIM] = plane(0, 0);
        f->drag_misfit = DRAG_MISFIT_PRIOR;
        rfc_covariance_reset(&f->covariance, DRAG, is_plane(m) ? PLANE_DRAG_VARIANCE : DRAG_VARIANCE);
        rfc_covariance_reset(&f->covariance, TRIM, is_plane(m) ? PLANE_TRIM_VARIANCE : TRIM_VARIANCE);
    }
    f->x[WIND] = f->x[GUST] = plane(0, 0);
    rfc_covariance_reset(&f->covariance, WIND, WIND_VARIANCE);
    rfc_covariance_reset(&f->covariance, GUST, 0);
}

void rfc_filter_start(rfc_filter *f, const rfc_monitor *m)
{
    *f = (rfc_filter){0};
    f->x[TURN] = ONE;
    f->velocity_misfit = f->usual_misfit = VELOCITY_MISFIT_PRIOR;
    rfc_filter_forget_air(f, m, true);
    add_noise(f, TURN, m->paper_rules ? 0 : TURN_VARIANCE);
}

/* Moves position and velocity so that the filter's outlook for now is `where`. */
void rfc_filter_place(rfc_filter *f, const rfc_monitor *m, const rfc_outlook *where)
{
    if (m->trust.state == WAITING && !m->paper_rules) {
        f->x[BIAS] = plane(0, 0);
        rfc_covariance_reset(&f->covariance, BIAS, BIAS_VARIANCE);
    }
    rfc_outlook now;
    rfc_filter_look(f, m, &now);
    const rfc_plane faster_mps = minus(where->velocity_mps, now.velocity_mps);
    const rfc_plane further_m = minus(where->position_m, now.position_m);
    f->x[POSITION] = plus(f->x[POSITION], minus(further_m, scaled(faster_mps, unstepped_s(f, m))));
    f->x[VELOCITY] = plus(f->x[VELOCITY], faster_mps);
    f->x[WIND] = plus(f->x[WIND], times(f->x[DRAG], faster_mps));
    rfc_covariance_reset(&f->covariance, POSITION, where->position_variance);
    rfc_covariance_reset(&f->covariance, VELOCITY, where->velocity_variance);
    add_noise(f, WIND, power(f->x[DRAG]) * (power(faster_mps) + where->velocity_variance));
    f->coasted_s = 0;
}

void rfc_filter_noise(const rfc_filter *f, const rfc_monitor *m, rfc_real effort, bool trusts_autopilot,
                      rfc_noise *noise)
{
    const rfc_real speed2 = power(f->x[VELOCITY]), strain = effort * (SENSOR_MISFIT_FLOOR + f->usual_misfit);
    const rfc_real gyro =
        (GYRO_BIAS_NOISE + BIAS_NOISE_PER_WANDER * m->attitude.wander) * (trusts_autopilot ? AIDED_BIAS_SHARE : 1);
    noise->velocity =
        VELOCITY_NOISE + VELOCITY_NOISE_PER_STRAIN * strain + VELOCITY_NOISE_PER_MISFIT * f->velocity_misfit;
    noise->bias = (m->attitude.from_gyro ? gyro : SLOW_BIAS_NOISE) + BIAS_NOISE_PER_STRAIN * strain +
                  BIAS_NOISE_PER_MISFIT * f->velocity_misfit;
    noise->wind = WIND_NOISE + WIND_NOISE_PER_MISFIT * f->drag_misfit;
    noise->gust = GUST_VARIANCE + GUST_PER_MISFIT * f->drag_misfit + GUST_PER_EFFORT * effort + GUST_PER_SPEED * speed2;
}

static void predict(rfc_filter *f, const rfc_monitor *m, bool trusts_autopilot)
{
    const rfc_motion *motion = &f->owed;
    const rfc_real h = motion->elapsed_s, seen_s = most(h - motion->blind_s, 0);
    const rfc_plane net_mps = minus(motion->gained_mps, scaled(f->x[BIAS], h)), gained_mps = times(f->x[TURN], net_mps);
    f->x[POSITION] = plus(f->x[POSITION], scaled(plus(f->x[VELOCITY], scaled(gained_mps, REAL(0.5))), h));
    f->x[VELOCITY] = plus(f->x[VELOCITY], gained_mps);
    f->coasted_s += h;

    /* In a hover the sensed acceleration is mostly noise, and says nothing about the compass. */
    const rfc_real effort = least(power(minus(m->inertial.lagged_mps2[0], f->x[BIAS])), 400);
    const rfc_real telling = weight(effort, TURN_DEAD_BAND + m->inertial.noise_rate);
    const rfc_term position[] = {{POSITION, ONE}, {VELOCITY, plane(h, 0)}};
    const rfc_term velocity[] = {
        {VELOCITY, ONE}, {BIAS, scaled(f->x[TURN], -seen_s)}, {TURN, scaled(net_mps, telling)}};
    rfc_covariance_assign(&f->covariance, POSITION, position, COUNT(position));
    rfc_covariance_assign(&f->covariance, VELOCITY, velocity, COUNT(velocity));

    rfc_noise noise;
    rfc_filter_noise(f, m, effort, trusts_autopilot, &noise);
    const rfc_real jostle = m->paper_rules ? PAPER_VELOCITY_NOISE * h : motion->gained_variance + h * noise.velocity;
    add_noise(f, VELOCITY, jostle);
    add_noise(f, POSITION, jostle * h * h / 3 + POSITION_NOISE * h);
    f->covariance.at[POSITION][VELOCITY] += jostle * h / 2;
    if (m->paper_rules) {
        return;
    }

    /* The autopilot is believed only as far as a gyro could have drifted. */
    const rfc_plane believed = shortened(motion->nudge_mps2, trusts_autopilot ? BELIEVED_NUDGE_MPS3 * h : 0);
    f->x[BIAS] = plus(f->x[BIAS], minus(motion->nudge_mps2, believed));
    add_noise(f, BIAS, h * noise.bias);
    const rfc_real doubt = f->coasted_s > HOLD_S + h ? 0 : TURN_NOISE_PER_MISFIT * f->velocity_misfit;
    add_noise(f, TURN, h * (TURN_NOISE + doubt) + motion->yaw_variance);

    const rfc_real calm = weight(h, GUST_S);
    const rfc_term gust[] = {{GUST, plane(1 - calm, 0)}};
    f->x[GUST] = scaled(f->x[GUST], 1 - calm);
    rfc_covariance_assign(&f->covariance, GUST, gust, COUNT(gust));
    add_noise(f, GUST, calm * (2 - calm) * noise.gust);
    add_noise(f, WIND, h * noise.wind);
    add_noise(f, TRIM, h * (is_plane(m) ? PLANE_TRIM_NOISE : TRIM_NOISE));
    add_noise(f, DRAG, is_plane(m) ? 0 : h * DRAG_NOISE + motion->yaw_variance * power(f->x[DRAG]));
}

/* The mean drag over `motion`, straightened so that it is proportional to airspeed. */
rfc_plane rfc_filter_drag(const rfc_monitor *m, const rfc_motion *motion)
{
    if (is_plane(m)) {
        /* Without a sensor this is zero, and `trim` learns the airspeed. */
        return scaled(m->inertial.heading, -DRAG_PRIOR * m->vehicle.airspeed_mps);
    }
    const rfc_plane drag = scaled(motion->drag_sum_mps2, 1 / motion->drag_samples);
    return scaled(drag, 1 / (1 + DRAG_CURVATURE * length(drag)));
}

static void aid(rfc_filter *f, const rfc_monitor *m)
{
    const rfc_inertial *in = &m->inertial;
    const rfc_real h = f->owed.elapsed_s, seen_s = least(h, HOLD_S);
    const rfc_plane drag = rfc_filter_drag(m, &f->owed);
    rfc_real vibration = f->owed.drag_variance / square(f->owed.drag_samples);
    rfc_real overlap = SHARED_VIBRATION * f->owed.drag_overlap / f->owed.drag_samples;
    rfc_real noise = (DRAG_READING_NOISE + DRAG_READING_PER_MISFIT * f->drag_misfit) / seen_s;
    if (is_plane(m)) {
        vibration = overlap = 0;
        noise += PLANE_READING_NOISE / seen_s;
    }
    const rfc_plane air = plus(f->x[WIND], times(f->x[TRIM], in->heading));
    const rfc_plane misfit = minus(drag, minus(air, times(f->x[DRAG], f->x[VELOCITY])));
    const rfc_plane innovation = minus(misfit, f->x[GUST]);
    if (f->coasted_s < HOLD_S + h) {
        const rfc_real seen = least(power(misfit), DRAG_MISFIT_LIMIT) - vibration;
        f->drag_misfit = most(towards(f->drag_misfit, seen, weight(seen_s, DRAG_MISFIT_MEMORY_S)), 0);
    }

    /* Near a hover, a gust moves the vehicle with the drag and not against it, which would teach a wrong k. */
    const rfc_real telling = weight(power(f->x[VELOCITY]), DRAG_DEAD_BAND);
    const rfc_term terms[] = {{VELOCITY, scaled(f->x[DRAG], -1)},
                              {WIND, ONE},
                              {GUST, ONE},
                              {TRIM, in->heading},
                              {DRAG, scaled(f->x[VELOCITY], -telling)}};
    rfc_projection projection;
    rfc_covariance_project(&f->covariance, terms, COUNT(terms), &projection);

    /* The vibration in this reading went into the velocity too: the paper's cross term. */
    const rfc_plane shared = scaled(f->x[TURN], -overlap);
    projection.with[VELOCITY] = plus(projection.with[VELOCITY], shared);
    projection.with[POSITION] = plus(projection.with[POSITION], scaled(shared, h / 2));
    projection.variance += noise + vibration + most(-2 * times(f->x[DRAG], shared).n, 0);

    /* A reading that does not fit, such as a bump or a flip, counts for less the worse it fits. */
    projection.variance = most(projection.variance, power(innovation) / DRAG_OUTLIER);

    /* Without GPS, drag and accelerometer could agree on any compass error and any k, so those two stay as they are. */
    const int free_states = f->coasted_s > HOLD_S + h ? DRAG : RFC_FILTER_STATES;
    rfc_covariance_correct(f, &projection, innovation, free_states);
}

static rfc_plane lengthened(rfc_plane a, rfc_real shortest, rfc_real longest)
{
    const rfc_real now = length(a);
    return now > shortest / 100 ? scaled(a, clamp(now, shortest, longest) / now) : plane(shortest, 0);
}

/* Sets one state, and moves the others as far as they depend on it. */
static void pull(rfc_filter *f, int state, rfc_plane value)
{
    const rfc_plane change = minus(value, f->x[state]);
    if (power(change) > 0) {
        const rfc_term terms[] = {{state, ONE}};
        rfc_projection projection;
        rfc_covariance_project(&f->covariance, terms, COUNT(terms), &projection);
        const rfc_plane per_variance = scaled(change, 1 / (projection.variance + REAL(1e-5)));
        for (int i = 0; i < RFC_FILTER_STATES; i++) {
            f->x[i] = plus(f->x[i], times(projection.with[i], per_variance));
        }
        f->x[state] = value;
    }
}

/* Holds the filter inside what is physically possible, whatever the samples were. This bounds what an attacker can
 * teach it, and keeps every number finite. */
static void confine(rfc_filter *f)
{
    static const rfc_real largest[RFC_FILTER_STATES] = {REAL(4e7), 1000, 6, 20, 20, 20, 1, 2};
    static const rfc_real widest[RFC_FILTER_STATES] = {REAL(1e12), 10000, 10, 30, 30, 100, 1, 1};
    pull(f, TURN, lengthened(f->x[TURN], LEAST_SCALE, MOST_SCALE));
    pull(f, DRAG, lengthened(plane(most(f->x[DRAG].n, LEAST_DRAG / 2), f->x[DRAG].e), LEAST_DRAG, MOST_DRAG));
    for (int i = 0; i < RFC_FILTER_STATES; i++) {
        f->x[i] = shortened(f->x[i], largest[i]);
        if (variance_of(f, i) > widest[i]) {
            rfc_covariance_reset(&f->covariance, i, widest[i] / 2);
        }
    }
}

void rfc_filter_step(rfc_filter *f, const rfc_monitor *m, bool trusts_autopilot)
{
    if (coasting(m) && grounded(m)) {
        f->x[VELOCITY] = plane(0, 0);
        rfc_covariance_reset(&f->covariance, VELOCITY, 0);
        add_noise(f, POSITION, m->vehicle.armed || parked(m) ? 0 : CARRIED_NOISE * f->owed.elapsed_s);
    } else {
        predict(f, m, trusts_autopilot);
        if (m->aided && m->inertial.upright && f->owed.drag_samples > 0) {
            aid(f, m);
        }
    }
    confine(f);
    f->owed = (rfc_motion){0};
}

void rfc_filter_look(const rfc_filter *f, const rfc_monitor *m, rfc_outlook *now)
{
    const rfc_motion *motion = &m->inertial.motion;
    const rfc_real h = unstepped_s(f, m), jostle = f->owed.gained_variance + motion->gained_variance;
    const rfc_plane sensed_mps = plus(f->owed.gained_mps, motion->gained_mps);
    const rfc_plane gained_mps = times(f->x[TURN], minus(sensed_mps, scaled(f->x[BIAS], h)));
    now->position_m = plus(f->x[POSITION], scaled(plus(f->x[VELOCITY], scaled(gained_mps, REAL(0.5))), h));
    now->velocity_mps = plus(f->x[VELOCITY], gained_mps);
    now->velocity_variance = variance_of(f, VELOCITY) + jostle;
    now->position_variance = variance_of(f, POSITION) + 2 * h * most(f->covariance.at[POSITION][VELOCITY], 0) +
                             h * h * (variance_of(f, VELOCITY) + jostle / 3);
}

/* The acceleration, averaged over the receiver's latency. */
rfc_plane rfc_filter_lagged(const rfc_filter *f, const rfc_monitor *m)
{
    const rfc_plane *lagged = m->inertial.lagged_mps2;
    return times(f->x[TURN], minus(blend(lagged[0], lagged[1], REAL(0.5)), f->x[BIAS]));
}

/* What an honest receiver would have reported `age_s` ago. */
void rfc_filter_expect(const rfc_filter *f, const rfc_monitor *m, rfc_real age_s, rfc_outlook *report)
{
    rfc_filter_look(f, m, report);
    const rfc_real latency_s = m->receiver.latency_s;
    report->position_m = minus(report->position_m, scaled(report->velocity_mps, age_s + POSITION_LATENCY_S));
    report->velocity_mps = minus(report->velocity_mps, scaled(rfc_filter_lagged(f, m), age_s + latency_s));
}

static void measure(rfc_filter *f, int state, rfc_plane innovation, rfc_real noise, int free_states)
{
    const rfc_term terms[] = {{state, ONE}};
    rfc_projection projection;
    rfc_covariance_project(&f->covariance, terms, COUNT(terms), &projection);
    projection.variance += noise;
    rfc_covariance_correct(f, &projection, innovation, free_states);
}

static void fuse_velocity(rfc_monitor *m, rfc_plane innovation, rfc_real interval_s)
{
    rfc_filter *f = &m->estimate;
    f->velocity_misfit = towards(f->velocity_misfit, least(power(innovation), VELOCITY_MISFIT_LIMIT),
                                 weight(interval_s, VELOCITY_MISFIT_MEMORY_S));
    f->usual_misfit = towards(f->usual_misfit, least(f->velocity_misfit, 1), weight(interval_s, NOISE_MEMORY_S));
    const rfc_real density = GPS_VELOCITY_NOISE + GPS_VELOCITY_PER_MISFIT * f->velocity_misfit;
    measure(f, VELOCITY, innovation, density / interval_s + m->inertial.motion.gained_variance, RFC_FILTER_STATES);
}

void rfc_filter_fuse(rfc_monitor *m, const rfc_fix *fix)
{
    rfc_filter *f = &m->estimate;
    const rfc_real interval_s = clamp(fix->interval_s, REAL(0.02), 1);
    rfc_outlook expected;
    rfc_filter_expect(f, m, fix->age_s, &expected);
    const bool uses_velocity = fix->has_velocity && !m->paper_rules;
    if (uses_velocity) {
        fuse_velocity(m, minus(fix->velocity_mps, expected.velocity_mps), interval_s);
        rfc_filter_expect(f, m, fix->age_s, &expected);
    }
    const rfc_real noise = m->paper_rules
                               ? PAPER_GPS_VARIANCE
                               : GPS_POSITION_NOISE / interval_s + GPS_TIMING_VARIANCE * power(expected.velocity_mps);
    /* Where there is a velocity, a false position must not reach the other states. */
    measure(f, POSITION, minus(fix->position_m, expected.position_m), noise,
            uses_velocity ? POSITION + 1 : RFC_FILTER_STATES);
    confine(f);
    f->coasted_s = 0;
}
