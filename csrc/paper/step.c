/* The paper's step, in the three-stage form that model.c explains. */
#include "algebra.h"
#include "../rfc_estimator.h"

#include <stddef.h>

/* The verdict of the detector. */
typedef struct {
    rfc_real statistic, cusum;
    rfc_mode mode;
} verdict;

INLINE verdict last_verdict(const rfc_estimate *estimate) {
    return (verdict){estimate->statistic, estimate->cusum, estimate->mode};
}

INLINE verdict judge(const rfc_estimator *estimator, rfc_real statistic) {
    const rfc_real cusum = estimator->plan.forgetting * estimator->estimate.cusum + statistic;
    return (verdict){statistic, cusum, cusum > estimator->plan.alarm_level ? RFC_MODE_EMERGENCY : RFC_MODE_NORMAL};
}

/* Adds `change` to the state and records the verdict, unless they or `witness`, a sum over P, are not finite. Every
 * input reaches one of these, so no input needs a check of its own.
 *
 * At 50 km a `float` resolves 4 mm, the distance flown in one step. The carry keeps what the sum rounds away. */
INLINE bool commit(rfc_estimator *estimator, vec4 change, verdict found, rfc_real witness) {
    const vec4 before = load(estimator->estimate.state);
    const vec4 wanted = add(change, load(estimator->state_carry));
    const vec4 after = add(before, wanted);
    if (!is_finite(total(after) + (found.cusum + witness))) {
        return false;
    }
    store(estimator->estimate.state, after);
    store(estimator->state_carry, subtract(wanted, subtract(after, before)));
    estimator->estimate.statistic = found.statistic;
    estimator->estimate.cusum = found.cusum;
    estimator->estimate.mode = found.mode;
    return true;
}

/* ---- Any model ---- */

/* A 4x2 matrix. */
typedef struct {
    vec4 first, second;
} columns;

/* Two rows H seen through P: P H', and the innovation covariance [a b; b c] with its determinant. */
typedef struct {
    columns cross;
    vec4 abc;
    rfc_real determinant;
} view;

INLINE view look(const mat4 *p, const rfc_real rows[2][4], vec4 noise) {
    const columns cross = {apply(p, load(rows[0])), apply(p, load(rows[1]))};
    const mat4 left = {{load(rows[0]), load(rows[1]), load(rows[1]), load(rows[1])}};
    const mat4 right = {{cross.first, cross.first, cross.second, cross.second}};
    const vec4 abc = add(dots(&left, &right), noise);
    return (view){cross, abc, at(abc, 0) * at(abc, 2) - at(abc, 1) * at(abc, 1)};
}

/* The noise of whitened rows. Adding -0, unlike +0, costs no instruction. */
INLINE vec4 unit_noise(void) { return vector(1, (rfc_real)-0.0, 1, 1); }

INLINE bool is_sound(const view *seen) { return at(seen->abc, 0) > 0 && seen->determinant > 0; }
INLINE rfc_result fault(const view *seen) { return is_finite(seen->determinant) ? RFC_SINGULAR : RFC_NOT_FINITE; }

/* m [a b; b c]^-1 */
INLINE columns solve(columns m, const view *seen) {
    const rfc_real reciprocal = 1 / seen->determinant;
    return (columns){scale(subtract(times(m.first, seen->abc, 2), times(m.second, seen->abc, 1)), reciprocal),
                     scale(subtract(times(m.second, seen->abc, 0), times(m.first, seen->abc, 1)), reciprocal)};
}

/* d' [a b; b c]^-1 d  as a sum of squares, so that rounding cannot make it negative. */
INLINE rfc_real chi_square(vec4 d, const view *seen) {
    const rfc_real a = at(seen->abc, 0);
    const rfc_real across = a * at(d, 1) - at(seen->abc, 1) * at(d, 0);
    return (at(d, 0) * at(d, 0) + across * (across / seen->determinant)) / a;
}

/* m - u v' */
INLINE vec4 downdate_column(const mat4 *m, columns u, columns v, int j) {
    return subtract(subtract(m->column[j], times(u.first, v.first, j)), times(u.second, v.second, j));
}
INLINE mat4 downdate(const mat4 *m, columns u, columns v) {
    return (mat4){{downdate_column(m, u, v, 0), downdate_column(m, u, v, 1), downdate_column(m, u, v, 2),
                   downdate_column(m, u, v, 3)}};
}

/* Q = (I - K H) P  is a difference, which loses as many bits as the innovation covariance is larger than the noise.
 * When that is many, as at the first fix after an outage, Joseph's form is completed:  Q - (Q H' - K) K'.  Its second
 * term is zero but for the rounding in Q, which it cancels. */
#define HARMLESS_RATIO 32

INLINE mat4 after_fix(const mat4 *p, const rfc_real rows[2][4], const view *seen, columns gain) {
    const mat4 q = downdate(p, gain, seen->cross);
    if (at(seen->abc, 0) + at(seen->abc, 2) < HARMLESS_RATIO) {
        return symmetric(q);
    }
    const columns excess = {subtract(apply(&q, load(rows[0])), gain.first),
                            subtract(apply(&q, load(rows[1])), gain.second)};
    return symmetric(downdate(&q, excess, gain));
}

/* [top x; bottom y] */
INLINE vec4 project(const rfc_real top[2][4], vec4 x, const rfc_real bottom[2][4], vec4 y) {
    const mat4 left = {{load(top[0]), load(top[1]), load(bottom[0]), load(bottom[1])}};
    const mat4 right = {{x, x, y, y}};
    return dots(&left, &right);
}

/* Whitened, what GPS (entries 0 and 1) and the IMU (2 and 3) report beyond the predicted change of state. */
INLINE vec4 innovations(const rfc_estimator *estimator, vec4 change, const rfc_real gps[2], const rfc_real imu[2]) {
    const rfc_estimator_plan *plan = &estimator->plan;
    const vec4 state = load(estimator->estimate.state);
    const vec4 position = project(plan->gps_output, state, plan->gps_output, state);
    const rfc_real first = gps[0] - at(position, 0);
    const rfc_real second = gps[1] - at(position, 1);
    const rfc_real *g = plan->gps_whitener, *i = plan->imu_whitener;
    const vec4 reported =
        vector(g[0] * first, g[1] * first + g[2] * second, i[0] * imu[0], i[1] * imu[0] + i[2] * imu[1]);
    const vec4 moved = add(change, load(estimator->state_carry));
    return subtract(reported, project(plan->gps_rows, moved, plan->imu_output, change));
}

INLINE bool has_negative_variance(const mat4 *p) {
    return at(p->column[0], 0) < 0 || at(p->column[1], 1) < 0 || at(p->column[2], 2) < 0 || at(p->column[3], 3) < 0;
}

/* Not inlined, so that the short path does not pay for this one's registers and stack. */
static __attribute__((noinline)) rfc_result step_any(rfc_estimator *estimator, const rfc_real control[2],
                                                     const rfc_real gps[2], const rfc_real imu[2]) {
    const rfc_estimator_plan *plan = &estimator->plan;
    const mat4 prior = LOAD_COLUMNS(estimator->estimate.covariance);
    const mat4 drift = LOAD_COLUMNS(plan->drift);
    const vec4 pushed = add(scale(load(plan->control[0]), control[0]), scale(load(plan->control[1]), control[1]));
    vec4 change = add_applied(pushed, &drift, load(estimator->estimate.state));
    const vec4 innovation = innovations(estimator, change, gps != NULL ? gps : imu, imu); /* no fix: 0 and 1 unused */

    verdict found = last_verdict(&estimator->estimate);
    if (gps != NULL) {
        const view expected = look(&prior, plan->detector_rows, load(plan->detector_noise));
        if (!is_sound(&expected)) {
            return fault(&expected);
        }
        found = judge(estimator, chi_square(innovation, &expected));
    }

    /* The first two stages at once: the IMU's correction of the previous state is carried through the prediction. */
    const view by_imu = look(&prior, plan->imu_rows, unit_noise());
    if (!is_sound(&by_imu)) {
        return fault(&by_imu);
    }
    const mat4 transition = LOAD_COLUMNS(plan->transition);
    const mat4 noise = LOAD_COLUMNS(plan->noise);
    const columns cross = {apply(&transition, by_imu.cross.first), apply(&transition, by_imu.cross.second)};
    const columns imu_gain = solve(cross, &by_imu);
    const mat4 predicted = propagate(&transition, &prior, &noise);
    mat4 p = symmetric(downdate(&predicted, imu_gain, cross));
    const vec4 from_imu = combine(add(imu_gain.first, load(plan->imu_gain[0])),
                                  add(imu_gain.second, load(plan->imu_gain[1])), innovation, 2);
    change = add(change, from_imu);

    if (gps != NULL && found.mode == RFC_MODE_NORMAL) {
        const view by_gps = look(&p, plan->gps_rows, unit_noise());
        if (!is_sound(&by_gps)) {
            return fault(&by_gps);
        }
        const columns gps_gain = solve(by_gps.cross, &by_gps);
        const vec4 unexplained = subtract(innovation, project(plan->gps_rows, from_imu, plan->gps_rows, from_imu));
        change = add_combined(change, gps_gain.first, gps_gain.second, unexplained, 0);
        p = after_fix(&p, plan->gps_rows, &by_gps, gps_gain);
    }

    if (has_negative_variance(&p)) {
        return RFC_SINGULAR;
    }
    if (!commit(estimator, change, found, total(add(add(p.column[0], p.column[1]), add(p.column[2], p.column[3]))))) {
        return RFC_NOT_FINITE;
    }
    store_columns(estimator->estimate.covariance, &p);
    return RFC_OK;
}

/* ---- Two independent axes of position and velocity, where N = 0 and every matrix to invert is a scalar ---- */

typedef struct {
    rfc_real position_change, velocity_change;
    rfc_real position_variance, cross, velocity_variance;
    rfc_real predicted_change, position_from_imu, carried; /* carried: the position variance of A P A' */
} axis;

INLINE axis predict_axis(const rfc_estimator *estimator, int r, const rfc_real control[2], const rfc_real imu[2]) {
    const rfc_estimator_plan *plan = &estimator->plan;
    const rfc_estimate *estimate = &estimator->estimate;
    const int v = r + 2;
    const rfc_real dt = plan->drift[v][r];
    const rfc_real pushed = plan->control[0][v] * control[0] + plan->control[1][v] * control[1];
    const rfc_real surprise = imu[r] - pushed;
    const rfc_real cross = estimate->covariance[r][v] + dt * estimate->covariance[v][v];
    axis next;
    next.carried = estimate->covariance[r][r] + dt * (estimate->covariance[r][v] + cross);
    next.predicted_change =
        plan->control[0][r] * control[0] + plan->control[1][r] * control[1] + dt * estimate->state[v];
    next.position_from_imu = plan->kinematic_gain[0][r] * surprise;
    next.position_change = next.predicted_change + next.position_from_imu;
    next.velocity_change = pushed + plan->kinematic_gain[1][r] * surprise;
    next.position_variance = next.carried + plan->noise[r][r];
    next.cross = cross + plan->noise[r][v];
    next.velocity_variance = estimate->covariance[v][v] + plan->noise[v][v];
    return next;
}

INLINE rfc_real axis_attack(const rfc_estimator *estimator, int r, const axis *next, const rfc_real gps[2]) {
    return (gps[r] - estimator->estimate.state[r]) - (next->predicted_change + estimator->state_carry[r]);
}

INLINE rfc_real axis_statistic(const rfc_estimator_plan *plan, int r, const axis *next, rfc_real attack) {
    return attack * attack / (next->carried + plan->gps_variance[r] * plan->detector_noise[2 * r]);
}

INLINE void fuse_axis(axis *next, rfc_real attack, rfc_real gps_variance) {
    const rfc_real reciprocal = 1 / (next->position_variance + gps_variance);
    const rfc_real position_gain = next->position_variance * reciprocal;
    const rfc_real velocity_gain = next->cross * reciprocal;
    const rfc_real innovation = attack - next->position_from_imu;
    next->position_change += position_gain * innovation;
    next->velocity_change += velocity_gain * innovation;
    next->velocity_variance -= velocity_gain * next->cross;
    next->cross = velocity_gain * gps_variance;
    next->position_variance = position_gain * gps_variance;
}

INLINE bool axis_is_negative(const axis *next) { return next->carried < 0 || next->velocity_variance < 0; }
INLINE rfc_real axis_sum(const axis *next) { return next->position_variance + next->cross + next->velocity_variance; }

INLINE void store_axis(rfc_real covariance[4][4], int r, const axis *next) {
    covariance[r][r] = next->position_variance;
    covariance[r][r + 2] = next->cross;
    covariance[r + 2][r] = next->cross;
    covariance[r + 2][r + 2] = next->velocity_variance;
}

INLINE rfc_result step_kinematic(rfc_estimator *estimator, const rfc_real control[2], const rfc_real gps[2],
                                 const rfc_real imu[2]) {
    const rfc_estimator_plan *plan = &estimator->plan;
    axis x = predict_axis(estimator, 0, control, imu);
    axis y = predict_axis(estimator, 1, control, imu);
    verdict found = last_verdict(&estimator->estimate);
    if (gps != NULL) {
        const rfc_real attack_x = axis_attack(estimator, 0, &x, gps);
        const rfc_real attack_y = axis_attack(estimator, 1, &y, gps);
        found = judge(estimator, axis_statistic(plan, 0, &x, attack_x) + axis_statistic(plan, 1, &y, attack_y));
        if (found.mode == RFC_MODE_NORMAL) {
            fuse_axis(&x, attack_x, plan->gps_variance[0]);
            fuse_axis(&y, attack_y, plan->gps_variance[1]);
        }
    }
    if (axis_is_negative(&x) || axis_is_negative(&y)) {
        return RFC_SINGULAR;
    }
    const vec4 change = vector(x.position_change, y.position_change, x.velocity_change, y.velocity_change);
    if (!commit(estimator, change, found, axis_sum(&x) + axis_sum(&y))) {
        return RFC_NOT_FINITE;
    }
    store_axis(estimator->estimate.covariance, 0, &x);
    store_axis(estimator->estimate.covariance, 1, &y);
    return RFC_OK;
}

rfc_result rfc_estimator_step(rfc_estimator *estimator, const rfc_real control[2], const rfc_real gps[2],
                              const rfc_real imu[2]) {
    return estimator->plan.kinematic ? step_kinematic(estimator, control, gps, imu)
                                     : step_any(estimator, control, gps, imu);
}

rfc_result rfc_estimator_run(rfc_estimator *estimator, uint32_t count, const rfc_real *controls, const rfc_real *gps,
                             const bool *has_gps, const rfc_real *imu, rfc_estimate *estimates, uint32_t *completed) {
    rfc_estimator trial = *estimator;
    for (size_t k = 0; k < count; k++) {
        const rfc_real *fix = has_gps == NULL || has_gps[k] ? &gps[2 * k] : NULL;
        const rfc_result result = rfc_estimator_step(&trial, &controls[2 * k], fix, &imu[2 * k]);
        if (result != RFC_OK) {
            *completed = (uint32_t)k;
            return result;
        }
        estimates[k] = trial.estimate;
    }
    *completed = count;
    *estimator = trial;
    return RFC_OK;
}
