/* The estimator. Every state is a horizontal vector, written as a complex number:
 *
 *     position' = velocity
 *     velocity' = turn (thrust + drag - bias)
 *     drag      = -k velocity + wind + gust + trim heading
 *
 * `turn` undoes the compass error, `bias` is tilt error and accelerometer bias, `k` (DRAG) is drag per unit of
 * airspeed, `wind` and `gust` are k times the steady and the passing wind, and `trim` is whatever turns with the
 * airframe.
 *
 * As in the paper, the accelerometer is a relative sensor whose noise is also process noise, GPS is the only absolute
 * one, and emergency mode is this same filter with no GPS gain.
 */
#include "covariance.h"
#include "navigation.h"

#define ONE plane(1, 0)
#define COMPASS_RAD (ATTITUDE_STEP_RAD / 5) /* the error of a calibrated one */
#define SCALE_ERROR REAL(0.09) /* of an accelerometer, at most */

static void add_noise(rfc_filter *f, int state, rfc_real variance) { f->covariance.at[state][state] += variance; }

SHARED void restart(rfc_filter *f, int state, rfc_real value, rfc_real variance)
{
    f->x[state] = plane(value, 0);
    rfc_covariance_reset(&f->covariance, state, variance);
}

static void rfc_filter_forget_wind(rfc_filter *f)
{
    restart(f, WIND, 0, WIND_VARIANCE);
    restart(f, GUST, 0, 0);
}

static void rfc_filter_forget_airframe(rfc_filter *f, const rfc_air *air)
{
    const rfc_air_model model = rfc_air_model_of(air);
    restart(f, DRAG, DRAG_PRIOR, model.drag_variance);
    restart(f, TRIM, 0, model.trim_variance);
    f->drag_misfit = DRAG_MISFIT_PRIOR;
    rfc_filter_forget_wind(f);
}

static void rfc_filter_forget_heading(rfc_filter *f)
{
    restart(f, TURN, 1, square(COMPASS_RAD));
    f->x[DRAG] = plane(length(f->x[DRAG]), 0);
    add_noise(f, BIAS, 4 * power(f->x[BIAS]));
    rfc_filter_forget_wind(f);
}

static void rfc_filter_start(rfc_filter *f, const rfc_air *air)
{
    *f = (rfc_filter){.velocity_misfit = square(CREEP_MPS) / 2, .usual_misfit = square(CREEP_MPS) / 2};
    restart(f, BIAS, 0, square(GRAVITY_MPS2 * ATTITUDE_STEP_RAD / 10));
    restart(f, TURN, 1, square(COMPASS_RAD));
    rfc_filter_forget_airframe(f, air);
}

static void rfc_filter_shift(rfc_filter *f, rfc_plane by_m) { add_to(&f->x[POSITION], by_m); }

static void rfc_filter_doubt(rfc_filter *f, rfc_plane metres, rfc_plane mps)
{
    const rfc_real variance = power(mps) / square(BOUND_SPREAD);
    add_noise(f, POSITION, power(metres) / square(BOUND_SPREAD));
    add_noise(f, VELOCITY, variance);
    add_noise(f, WIND, variance * power(f->x[DRAG]));
    f->covariance.at[VELOCITY][WIND] += variance * f->x[DRAG].n;
    f->covariance.at[WIND][VELOCITY] -= variance * f->x[DRAG].e;
}

/* Moves position and velocity so that the filter's outlook for now is `where`. */
static void rfc_filter_place(rfc_filter *f, const rfc_motion *unstepped, const rfc_outlook *where)
{
    rfc_outlook now;
    rfc_filter_look(f, unstepped, &now);
    const rfc_plane faster_mps = minus(where->velocity_mps, now.velocity_mps);
    const rfc_plane further_m = minus(where->position_m, now.position_m);
    rfc_filter_shift(f, minus(further_m, scaled(faster_mps, seconds(unstepped->elapsed_us))));
    add_to(&f->x[VELOCITY], faster_mps);
    add_to(&f->x[WIND], turned(f->x[DRAG], faster_mps));
    rfc_covariance_reset(&f->covariance, POSITION, where->position_variance);
    rfc_covariance_reset(&f->covariance, VELOCITY, where->velocity_variance);
    add_noise(f, WIND, power(f->x[DRAG]) * (power(faster_mps) + where->velocity_variance));
    f->coasted_us = 0;
    f->disputed = false;
}

static rfc_process_noise rfc_filter_noise(const rfc_filter *f, rfc_real effort)
{
    /* Sensors that have fitted badly are worse still in a manoeuvre. */
    const rfc_real manoeuvre_misfit = effort * (GPS_VELOCITY_NOISE + f->usual_misfit);
    return (rfc_process_noise){
        .velocity = VELOCITY_PER_EFFORT * manoeuvre_misfit + VELOCITY_PER_MISFIT * f->velocity_misfit,
        .bias = BIAS_PER_MISFIT * f->velocity_misfit,
        .wind = WIND_PER_MISFIT * f->drag_misfit,
        .gust = GUST_PER_MISFIT * f->drag_misfit + GUST_PER_EFFORT * effort,
    };
}

static rfc_real rfc_filter_steady_variance(const rfc_filter *f, rfc_plane heading)
{
    const rfc_term terms[] = {{WIND, ONE}, {TRIM, heading}, {DRAG, scaled(f->x[VELOCITY], -1)}};
    rfc_projection projection;
    rfc_covariance_project(&f->covariance, terms, COUNT(terms), &projection);
    return projection.variance;
}

/* Returns the change of velocity as sensed, before the compass error is undone. */
static inline rfc_plane dead_reckon(const rfc_filter *f, const rfc_motion *motion, rfc_plane *position_m,
                                    rfc_plane *velocity_mps)
{
    const rfc_real h = seconds(motion->elapsed_us);
    const rfc_plane net_mps = minus(motion->delta_velocity_mps, scaled(f->x[BIAS], h - motion->blind_s));
    const rfc_plane gained_mps = turned(f->x[TURN], net_mps);
    *position_m = plus(f->x[POSITION], scaled(plus(f->x[VELOCITY], scaled(gained_mps, REAL(0.5))), f->at_rest ? 0 : h));
    *velocity_mps = plus(f->x[VELOCITY], gained_mps);
    return net_mps;
}

static void time_update(rfc_filter *f, const rfc_motion *motion, const rfc_inertial *in, bool has_gps)
{
    const rfc_real h = seconds(motion->elapsed_us);
    f->at_rest = f->at_rest && motion->elapsed_us <= HOLD_US;
    const rfc_real moving_s = f->at_rest ? 0 : h;
    const rfc_plane net_mps = dead_reckon(f, motion, &f->x[POSITION], &f->x[VELOCITY]);
    f->at_rest = false;

    /* In a hover the sensed acceleration is mostly noise, and says nothing about the compass. */
    const rfc_real effort = least(power(minus(in->lagged_mps2[0], f->x[BIAS])), square(SHOCK_MPS2 / 2));
    const rfc_real telling = weight(effort, VELOCITY_NOISE + in->velocity_noise);
    const rfc_term position[] = {{POSITION, ONE}, {VELOCITY, plane(moving_s, 0)}};
    const rfc_term velocity[] = {
        {VELOCITY, ONE}, {BIAS, scaled(f->x[TURN], motion->blind_s - h)}, {TURN, scaled(net_mps, telling)}};
    const rfc_real calm = weight(h, GUST_S);
    const rfc_term gust[] = {{GUST, plane(1 - calm, 0)}};
    f->x[GUST] = scaled(f->x[GUST], 1 - calm);
    rfc_covariance_assign(&f->covariance, POSITION, position, COUNT(position));
    rfc_covariance_assign(&f->covariance, VELOCITY, velocity, COUNT(velocity));
    rfc_covariance_assign(&f->covariance, GUST, gust, COUNT(gust));

    const rfc_process_noise noise = rfc_filter_noise(f, effort);
    const rfc_real velocity_variance = motion->velocity_variance + h * noise.velocity;
    add_noise(f, VELOCITY, velocity_variance);
    add_noise(f, POSITION, velocity_variance * square(moving_s) / 3);
    f->covariance.at[POSITION][VELOCITY] += velocity_variance * moving_s / 2;
    add_noise(f, BIAS, motion->bias_variance + h * noise.bias);
    /* With GPS, much of the misfit is a k that is still wrong. A wind that was free to follow it would keep it so. */
    add_noise(f, WIND, motion->wind_variance + h * noise.wind * (has_gps ? REAL(0.2) : 1));
    add_noise(f, GUST, calm * (2 - calm) * noise.gust);
    /* A misfit that is no more than a receiver's noise says nothing against the compass. */
    const rfc_real compass_misfit = f->velocity_misfit * weight(f->velocity_misfit, square(CREEP_MPS));
    add_noise(f, TURN, motion->heading_variance + (has_gps ? h * TURN_PER_MISFIT * compass_misfit : 0));
    add_noise(f, DRAG, motion->heading_variance * power(f->x[DRAG]));

    /* A moment's misfit says little about the next minute. */
    f->velocity_misfit = towards(f->velocity_misfit, f->usual_misfit, has_gps ? 0 : weight(h, RECENT_S));
}

static void fuse_air(rfc_filter *f, const rfc_motion *motion, rfc_plane heading, const rfc_air *air, bool has_gps)
{
    const rfc_air_model model = rfc_air_model_of(air);
    const rfc_real seen_s = motion->air_s, vibration = motion->air_variance / square(seen_s);
    const rfc_plane steady = minus(plus(f->x[WIND], turned(f->x[TRIM], heading)), turned(f->x[DRAG], f->x[VELOCITY]));
    const rfc_plane misfit = minus(scaled(motion->air_mps, 1 / seen_s), steady);
    const rfc_plane innovation = minus(misfit, f->x[GUST]);
    const rfc_real noise = (DRAG_READING + model.reading_noise) / seen_s + vibration;
    if (has_gps) {
        const rfc_real seen = least(power(misfit), vibration + UNSEEN_MPS2) - vibration;
        f->drag_misfit = most(towards(f->drag_misfit, seen, weight(seen_s, USUAL_S)), DRAG_READING / 10);
    }
    /* Drag that keeps disagreeing is evidence, which no attacker controls, that the estimate itself has gone astray. */
    blend_in(&f->air_residual_mps2, shortened(misfit, UNSEEN_MPS2), weight(seen_s, RECENT_S));
    const rfc_real unknown_drag = variance_of(f, DRAG) * power(f->x[VELOCITY]) / 4;
    const rfc_real explained = unknown_drag + ASTRAY_PER_MISFIT * (f->drag_misfit + noise * seen_s / RECENT_S);
    const rfc_real excess = most(power(f->air_residual_mps2) - explained, 0);
    f->velocity_misfit = most(f->velocity_misfit, has_gps ? 0 : (f->disputed ? 4 : 1) * MISFIT_PER_ASTRAY * excess);
    add_noise(f, TRIM, seen_s * model.trim_noise);

    /* Near a hover, a gust moves the vehicle with the drag and not against it, which would teach a wrong k. Without
     * GPS, all the doubt about k counts, until the drag disagrees by more than any k explains. */
    const rfc_real telling =
        has_gps ? weight(power(f->x[VELOCITY]), DRAG_DEAD_BAND) : square(weight(explained, excess));
    const rfc_term terms[] = {{VELOCITY, scaled(f->x[DRAG], -1)},
                              {WIND, ONE},
                              {GUST, ONE},
                              {TRIM, heading},
                              {DRAG, scaled(f->x[VELOCITY], -telling)}};
    rfc_projection projection;
    rfc_covariance_project(&f->covariance, terms, COUNT(terms), &projection);

    /* The vibration in this reading went into the velocity too: the paper's cross term. */
    const rfc_plane shared = scaled(f->x[TURN], -(1 - SCALE_ERROR) * motion->air_variance / seen_s);
    add_to(&projection.with[VELOCITY], shared);
    add_to(&projection.with[POSITION], scaled(shared, seconds(motion->elapsed_us) / 2));
    projection.variance += noise + most(-2 * turned(f->x[DRAG], shared).n, 0);

    /* A reading that does not fit, such as a bump or a flip, counts for less the worse it fits. */
    projection.variance = most(projection.variance, power(innovation) / DRAG_OUTLIER);

    /* Without GPS, drag and accelerometer could agree on any compass error and any k, so those two stay as they are. */
    rfc_covariance_correct(&f->covariance, f->x, &projection, innovation, has_gps ? RFC_FILTER_STATES : DRAG);
}

static void observe(rfc_filter *f, int state, rfc_plane innovation, rfc_real noise, int free_states)
{
    const rfc_term terms[] = {{state, ONE}};
    rfc_projection projection;
    rfc_covariance_project(&f->covariance, terms, COUNT(terms), &projection);
    projection.variance += noise;
    rfc_covariance_correct(&f->covariance, f->x, &projection, innovation, free_states);
}

/* Brings the length of one state within limits, and moves the others as far as they depend on it. */
static inline void constrain(rfc_filter *f, int state, rfc_plane wanted, rfc_real shortest, rfc_real longest)
{
    const rfc_real now = length(wanted);
    const rfc_plane value =
        now > shortest / 100 ? scaled(wanted, clamp(now, shortest, longest) / now) : plane(shortest, 0);
    const rfc_plane change = minus(value, f->x[state]);
    if (power(change) > 0) {
        const rfc_term terms[] = {{state, ONE}};
        rfc_projection projection;
        rfc_covariance_project(&f->covariance, terms, COUNT(terms), &projection);
        const rfc_plane per_variance = scaled(change, 1 / (projection.variance + REAL(1e-5)));
        for (int i = 0; i < RFC_FILTER_STATES; i++) {
            add_to(&f->x[i], turned(projection.with[i], per_variance));
        }
        f->x[state] = value;
    }
}

/* Holds the filter inside what is physically possible, whatever the samples were. This bounds what an attacker can
 * teach it, and keeps every number finite. */
static void confine(rfc_filter *f)
{
    static const rfc_real largest[RFC_FILTER_STATES] = {REAL(4e7), 1000, 6, 20, 20, 20, 1, 2};
    static const rfc_real widest[RFC_FILTER_STATES] = {REAL(1e14), 10000, 10, 30, 30, 100, 1, 1};
    constrain(f, TURN, f->x[TURN], 1 - SCALE_ERROR, 1 + SCALE_ERROR);
    /* Drag opposes the airspeed, once the compass error is undone. */
    const rfc_plane compass = scaled(f->x[TURN], 1 / length(f->x[TURN]));
    const rfc_real lacking = most(LEAST_DRAG / 2 - turned(f->x[DRAG], compass).n, 0);
    constrain(f, DRAG, plus(f->x[DRAG], scaled(conjugate(compass), lacking)), LEAST_DRAG, MOST_DRAG);
    for (int i = 0; i < RFC_FILTER_STATES; i++) {
        f->x[i] = shortened(f->x[i], largest[i]);
        if (variance_of(f, i) > widest[i]) {
            rfc_covariance_reset(&f->covariance, i, widest[i] / 2);
        }
    }
}

/* A correction of the attitude that is undone may have been right after all, as far as a gyro can drift. */
static void undo_corrections(rfc_filter *f, const rfc_motion *motion, bool trusts_autopilot)
{
    add_to(&f->x[BIAS], trusts_autopilot ? rfc_motion_pulled(motion) : motion->tilt_correction_mps2);
    const rfc_real drift_mps2 = GYRO_DRIFT_RADPS / 4 * GRAVITY_MPS2 * seconds(motion->elapsed_us);
    const rfc_plane before_mps2 = f->undone_mps2;
    f->undone_mps2 =
        trusts_autopilot ? plane(0, 0) : plus(before_mps2, shortened(motion->tilt_correction_mps2, drift_mps2));
    add_noise(f, BIAS, most(power(f->undone_mps2) - power(before_mps2), 0) / 2);
}

static void rfc_filter_step(rfc_filter *f, const rfc_motion *motion, const rfc_inertial *in, const rfc_air *air,
                            bool trusts_autopilot)
{
    const bool has_gps = f->coasted_us <= HOLD_US;
    time_update(f, motion, in, has_gps);
    undo_corrections(f, motion, trusts_autopilot);
    if (motion->air_s > 0) {
        fuse_air(f, motion, in->heading, air, has_gps);
    }
    confine(f);
    f->coasted_us = later(f->coasted_us, motion->elapsed_us);
}

static bool rfc_filter_rest(rfc_filter *f)
{
    const rfc_plane wrong_mps = f->x[VELOCITY];
    const bool refuted = power(wrong_mps) > square(CREEP_MPS) + square(BOUND_SPREAD) * variance_of(f, VELOCITY);
    if (refuted) {
        rfc_filter_doubt(f, scaled(wrong_mps, seconds(f->coasted_us)), scaled(wrong_mps, DRIFT_SIGMAS));
    }
    observe(f, VELOCITY, scaled(wrong_mps, -1), VELOCITY_NOISE / 10, BIAS + 1);
    rfc_covariance_reset(&f->covariance, POSITION, variance_of(f, POSITION));
    f->at_rest = true;
    confine(f);
    return refuted;
}

static inline void rfc_filter_look(const rfc_filter *f, const rfc_motion *unstepped, rfc_outlook *now)
{
    const rfc_real h = seconds(unstepped->elapsed_us);
    dead_reckon(f, unstepped, &now->position_m, &now->velocity_mps);
    now->velocity_variance = variance_of(f, VELOCITY) + unstepped->velocity_variance;
    now->position_variance = variance_of(f, POSITION) + 2 * h * most(f->covariance.at[POSITION][VELOCITY], 0) +
                             h * h * (variance_of(f, VELOCITY) + unstepped->velocity_variance / 3);
}

static rfc_plane rfc_filter_lagged(const rfc_filter *f, const rfc_inertial *in)
{
    return turned(f->x[TURN], minus(blend(in->lagged_mps2[0], in->lagged_mps2[1], REAL(0.5)), f->x[BIAS]));
}

/* A receiver's position is less late than its velocity, which it smooths. */
static void rfc_filter_expect(const rfc_filter *f, const rfc_motion *unstepped, const rfc_inertial *in, rfc_real age_s,
                              rfc_real latency_s, rfc_outlook *report)
{
    rfc_filter_look(f, unstepped, report);
    take_from(&report->position_m, scaled(report->velocity_mps, age_s + LATENCY_S / 2));
    take_from(&report->velocity_mps, scaled(rfc_filter_lagged(f, in), age_s + latency_s));
}

static void rfc_filter_fuse(rfc_filter *f, const rfc_inertial *in, const rfc_fix *fix, rfc_real latency_s)
{
    const rfc_real interval_s = clamp(seconds(fix->interval_us), REAL(0.02), 1);
    rfc_outlook expected;
    rfc_filter_expect(f, &in->motion, in, fix->age_s, latency_s, &expected);
    if (fix->has_velocity) {
        const rfc_plane innovation = minus(fix->velocity_mps, expected.velocity_mps);
        /* The limits are also the most that an attacker can teach. */
        const rfc_real seen = least(power(innovation), square(RECEIVER_M));
        f->velocity_misfit = towards(f->velocity_misfit, seen, weight(interval_s, 2 * BRIEF_S));
        f->usual_misfit = towards(f->usual_misfit, least(f->velocity_misfit, 1), weight(interval_s, USUAL_S));
        const rfc_real noise = (GPS_VELOCITY_NOISE + GPS_VELOCITY_PER_MISFIT * f->velocity_misfit) / interval_s;
        observe(f, VELOCITY, innovation, noise + fix->velocity_variance + in->motion.velocity_variance,
                RFC_FILTER_STATES);
        rfc_filter_expect(f, &in->motion, in, fix->age_s, latency_s, &expected);
    }
    /* The position wanders, so it is followed within a second or two. Where there is a velocity, a false position must
     * not reach the other states. */
    const rfc_real wander = square(CREEP_MPS) / 10;
    add_noise(f, POSITION, wander * interval_s);
    observe(f, POSITION, minus(fix->position_m, expected.position_m),
            2 * wander / interval_s + square(LATENCY_S / 4) * power(expected.velocity_mps),
            fix->has_velocity ? POSITION + 1 : RFC_FILTER_STATES);
    confine(f);
    f->coasted_us = 0;
}

#ifndef RFC_NO_EXTRA_SENSORS
static void rfc_filter_guide(rfc_filter *f, rfc_plane velocity_mps, rfc_real variance, rfc_real position_variance)
{
    /* A reading that is far off counts for less, until the test against the IMU has spoken. */
    const rfc_plane innovation = minus(velocity_mps, f->x[VELOCITY]);
    const rfc_real expected = variance + variance_of(f, VELOCITY);
    observe(f, VELOCITY, innovation, variance + most(power(innovation) - 9 * expected, 0), DRAG);
    add_noise(f, POSITION, position_variance);
    confine(f);
}

static void rfc_filter_slow(rfc_filter *f, rfc_plane by_mps)
{
    take_from(&f->x[VELOCITY], by_mps);
    add_noise(f, BIAS, power(by_mps) / square(RECENT_S));
}
#endif

#ifndef RFC_NO_CALIBRATION
static void rfc_filter_recall(rfc_filter *f, rfc_real drag_per_s, rfc_real spread, rfc_real drag_misfit, rfc_plane trim)
{
    if (drag_per_s > 0) {
        const rfc_real k = clamp(drag_per_s, LEAST_DRAG, MOST_DRAG);
        restart(f, DRAG, k, square(spread * k) + square(COMPASS_RAD * k));
    }
    /* Much of it is the weather of the day. */
    f->drag_misfit =
        drag_misfit > 0 ? towards(f->drag_misfit, least(drag_misfit, UNSEEN_MPS2), REAL(0.5)) : f->drag_misfit;
    f->x[TRIM] = shortened(trim, 2 * root(variance_of(f, TRIM)));
}
#endif
