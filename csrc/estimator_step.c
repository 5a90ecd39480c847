/* The paper's step, in the three-stage form that estimator_model.c explains. */
#include "estimator_algebra.h"
#include "rfc_estimator.h"

#include <stddef.h>

typedef struct {
    rfc_real first, second;
} pair;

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

INLINE pair project(const rfc_real rows[2][4], vec4 x) { return (pair){dot(load(rows[0]), x), dot(load(rows[1]), x)}; }
INLINE pair minus(pair a, pair b) { return (pair){a.first - b.first, a.second - b.second}; }
INLINE pair whiten(const rfc_real whitener[3], pair y) {
    return (pair){whitener[0] * y.first, whitener[1] * y.first + whitener[2] * y.second};
}

/* Two rows H seen through P: the columns of P H', and the innovation covariance [a b; b c] with its determinant. */
typedef struct {
    vec4 first, second;
    rfc_real a, b, c, determinant;
} view;

INLINE view look(const mat4 *p, const rfc_real rows[2][4], const rfc_real noise[3]) {
    const vec4 first = apply(p, load(rows[0]));
    const vec4 second = apply(p, load(rows[1]));
    const rfc_real a = dot(load(rows[0]), first) + noise[0];
    const rfc_real b = dot(load(rows[1]), first) + noise[1];
    const rfc_real c = dot(load(rows[1]), second) + noise[2];
    return (view){first, second, a, b, c, a * c - b * b};
}

INLINE rfc_result check(const view *seen) {
    if (seen->a > 0 && seen->determinant > 0 && is_finite(seen->determinant)) {
        return RFC_OK;
    }
    return is_finite(seen->determinant) ? RFC_SINGULAR : RFC_NOT_FINITE;
}

/* A Kalman update with two whitened rows. Joseph's form is evaluated as  Q + (K - Q H') K'  with  Q = (I - K H) P.
 * The second term is zero but for rounding, which it cancels when a precise fix meets a large P. */
INLINE rfc_result fuse(mat4 *p, const rfc_real rows[2][4], pair innovation, vec4 *correction) {
    const rfc_real white[3] = {1, (rfc_real)-0.0, 1}; /* adding -0, unlike +0, costs no instruction */
    const view seen = look(p, rows, white);
    const rfc_real reciprocal = 1 / seen.determinant;
    const vec4 k0 = scale(subtract(scale(seen.first, seen.c), scale(seen.second, seen.b)), reciprocal);
    const vec4 k1 = scale(subtract(scale(seen.second, seen.a), scale(seen.first, seen.b)), reciprocal);
    *correction = add(scale(k0, innovation.first), scale(k1, innovation.second));

#define REDUCED(j) subtract_two(p->column[j], k0, at(seen.first, j), k1, at(seen.second, j))
    const mat4 q = {{REDUCED(0), REDUCED(1), REDUCED(2), REDUCED(3)}};
    const vec4 excess0 = subtract(apply(&q, load(rows[0])), k0);
    const vec4 excess1 = subtract(apply(&q, load(rows[1])), k1);
#define REPAIRED(j) subtract_two(q.column[j], excess0, at(k0, j), excess1, at(k1, j))
    *p = symmetric(REPAIRED(0), REPAIRED(1), REPAIRED(2), REPAIRED(3));
    return check(&seen);
}

static __attribute__((noinline)) rfc_result step_any(rfc_estimator *estimator, const rfc_real control[2],
                                                     const rfc_real gps[2], const rfc_real imu[2]) {
    const rfc_estimator_plan *plan = &estimator->plan;
    const rfc_estimate *estimate = &estimator->estimate;
    const mat4 drift = LOAD_COLUMNS(plan->drift);
    const vec4 pushed = add(scale(load(plan->control[0]), control[0]), scale(load(plan->control[1]), control[1]));
    vec4 change = add_applied(pushed, &drift, load(estimate->state));
    mat4 p = LOAD_COLUMNS(estimate->covariance);
    p = symmetric(p.column[0], p.column[1], p.column[2], p.column[3]);

    verdict found = last_verdict(estimate);
    pair attack = {0, 0};
    if (gps != NULL) {
        const pair ahead = minus((pair){gps[0], gps[1]}, project(plan->gps_output, load(estimate->state)));
        attack = minus(whiten(plan->gps_whitener, ahead),
                       project(plan->gps_rows, add(change, load(estimator->state_carry))));
        const view seen = look(&p, plan->detector_rows, plan->detector_noise);
        if (check(&seen) != RFC_OK) {
            return check(&seen);
        }
        /* A sum of squares, so that rounding cannot make it negative. */
        const rfc_real across = seen.a * attack.second - seen.b * attack.first;
        found = judge(estimator, (attack.first * attack.first + across * (across / seen.determinant)) / seen.a);
    }

    const pair surprise = minus(whiten(plan->imu_whitener, (pair){imu[0], imu[1]}), project(plan->imu_output, change));
    vec4 correction;
    rfc_result result = fuse(&p, plan->imu_rows, surprise, &correction);
    if (result != RFC_OK) {
        return result;
    }

    const mat4 transition = LOAD_COLUMNS(plan->transition);
    const mat4 noise = LOAD_COLUMNS(plan->noise);
    const vec4 from_imu = add_two(apply(&transition, correction), load(plan->imu_gain[0]), surprise.first,
                                  load(plan->imu_gain[1]), surprise.second);
    change = add(change, from_imu);
    p = propagate(&transition, &p, &noise);

    if (gps != NULL && found.mode == RFC_MODE_NORMAL) {
        result = fuse(&p, plan->gps_rows, minus(attack, project(plan->gps_rows, from_imu)), &correction);
        if (result != RFC_OK) {
            return result;
        }
        change = add(change, correction);
    }

    if (at(p.column[0], 0) < 0 || at(p.column[1], 1) < 0 || at(p.column[2], 2) < 0 || at(p.column[3], 3) < 0) {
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
    rfc_real predicted_change, position_from_imu, spread; /* spread: the position variance of A P A' */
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
    next.spread = estimate->covariance[r][r] + dt * (estimate->covariance[r][v] + cross);
    next.predicted_change =
        plan->control[0][r] * control[0] + plan->control[1][r] * control[1] + dt * estimate->state[v];
    next.position_from_imu = plan->kinematic_gain[0][r] * surprise;
    next.position_change = next.predicted_change + next.position_from_imu;
    next.velocity_change = pushed + plan->kinematic_gain[1][r] * surprise;
    next.position_variance = next.spread + plan->noise[r][r];
    next.cross = cross + plan->noise[r][v];
    next.velocity_variance = estimate->covariance[v][v] + plan->noise[v][v];
    return next;
}

INLINE rfc_real axis_attack(const rfc_estimator *estimator, int r, const axis *next, const rfc_real gps[2]) {
    return (gps[r] - estimator->estimate.state[r]) - (next->predicted_change + estimator->state_carry[r]);
}

INLINE rfc_real axis_statistic(const rfc_estimator_plan *plan, int r, const axis *next, rfc_real attack) {
    return attack * attack / (next->spread + plan->gps_variance[r] * plan->detector_noise[2 * r]);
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

INLINE bool axis_is_negative(const axis *next) { return next->spread < 0 || next->velocity_variance < 0; }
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
