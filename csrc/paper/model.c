/* Checks a model and rewrites it so that a step needs no 4x4 inverse.
 *
 * With N = CI (A - I), the IMU reports  yI - CI B u = N x + (CI w + vI):  a measurement of the previous state, whose
 * noise has the covariance  R = CI Sw CI' + SI  and shares w with the plant. The constant gain  K0 = Sw CI' R^-1  takes
 * that share out. The paper's step then equals three ordinary Kalman operations:
 *
 *     fuse the rows N with noise R;
 *     predict with  A - K0 N  and the noise  (I - K0 CI) Sw (I - K0 CI)' + K0 SI K0';
 *     in normal mode, fuse the rows CG with noise SG.
 *
 * The rows of each sensor are also multiplied by the inverse Cholesky factor of its noise, its "whitener", which makes
 * that noise the identity.
 */
#include "algebra.h"
#include "../rfc_estimator.h"

/* The relative asymmetry or indefiniteness that is put down to the caller's rounding. */
#define ROUNDING (64 * REAL_EPSILON)

static rfc_result check_covariance(const mat4 *m) {
    if (!rfc_mat4_is_finite(m)) {
        return RFC_NOT_FINITE;
    }
    rfc_real margin[4];
    for (int i = 0; i < 4; i++) {
        const rfc_real variance = at(m->column[i], i);
        for (int j = 0; j < 4; j++) {
            const rfc_real size = square_root(magnitude(variance)) * square_root(magnitude(at(m->column[j], j)));
            const rfc_real entry = at(m->column[i], j);
            if (magnitude(entry - at(m->column[j], i)) > ROUNDING * (size + magnitude(entry))) {
                return RFC_OUT_OF_RANGE;
            }
            if (variance < 0 || magnitude(entry) > size * (1 + ROUNDING)) {
                return RFC_SINGULAR;
            }
        }
        /* The row of a zero variance is zero, as just checked, so any margin does for it. */
        margin[i] = variance > 0 ? variance * ROUNDING : 1;
    }
    const mat4 margins = {{vector(margin[0], 0, 0, 0), vector(0, margin[1], 0, 0), vector(0, 0, margin[2], 0),
                           vector(0, 0, 0, margin[3])}};
    const mat4 widened = rfc_mat4_add_scaled(m, 1, &margins);
    return rfc_mat4_is_positive_definite(&widened) ? RFC_OK : RFC_SINGULAR;
}

/* The lower triangle of the inverse Cholesky factor of [a b; b c]. False if that matrix is singular. */
static bool find_whitener(rfc_real whitener[3], rfc_real a, rfc_real b, rfc_real c) {
    if (!(a > 0)) {
        return false;
    }
    const rfc_real slope = b / a;
    const rfc_real rest = c - slope * b;
    if (!(rest > 4 * REAL_EPSILON * c)) {
        return false;
    }
    whitener[0] = 1 / square_root(a);
    whitener[2] = 1 / square_root(rest);
    whitener[1] = -slope * whitener[2];
    return true;
}

static void whiten_rows(rfc_real rows[2][4], const rfc_real whitener[3], vec4 first, vec4 second) {
    store(rows[0], scale(first, whitener[0]));
    store(rows[1], add(scale(first, whitener[1]), scale(second, whitener[2])));
}

/* A 2x2 matrix as the corner of a 4x4 one. */
static mat4 padded(const rfc_real m[2][2]) {
    const vec4 zero = vector(0, 0, 0, 0);
    return (mat4){{vector(m[0][0], m[1][0], 0, 0), vector(m[0][1], m[1][1], 0, 0), zero, zero}};
}

static rfc_result check_sensor_noise(const rfc_real noise[2][2]) {
    const mat4 whole = padded(noise);
    const rfc_result result = check_covariance(&whole);
    rfc_real whitener[3];
    if (result == RFC_OK && !find_whitener(whitener, noise[0][0], noise[1][0], noise[1][1])) {
        return RFC_SINGULAR;
    }
    return result;
}

static rfc_result check_model(const rfc_estimator_model *model) {
    if (__builtin_isnan(model->chi_square) || !is_finite(model->forgetting)) {
        return RFC_NOT_FINITE;
    }
    if (model->chi_square <= 0 || model->forgetting < 0 || model->forgetting >= 1) {
        return RFC_OUT_OF_RANGE;
    }
    const mat4 transition = LOAD_COLUMNS(model->transition);
    const mat4 outputs = {{load(model->gps_output[0]), load(model->gps_output[1]), load(model->imu_output[0]),
                           load(model->imu_output[1])}};
    bool finite = rfc_mat4_is_finite(&transition) && rfc_mat4_is_finite(&outputs);
    for (int i = 0; i < 4; i++) {
        finite = finite && is_finite(model->control[i][0]) && is_finite(model->control[i][1]);
    }
    const mat4 process_noise = LOAD_COLUMNS(model->process_noise);
    rfc_result result = finite ? check_covariance(&process_noise) : RFC_NOT_FINITE;
    if (result == RFC_OK) {
        result = check_sensor_noise(model->gps_noise);
    }
    if (result == RFC_OK) {
        result = check_sensor_noise(model->imu_noise);
    }
    return result;
}

static bool plan_imu(rfc_estimator_plan *plan, const rfc_estimator_model *model, const mat4 *a, const mat4 *noise) {
    const vec4 first = load(model->imu_output[0]);
    const vec4 second = load(model->imu_output[1]);
    const vec4 shared_first = apply(noise, first);
    const vec4 shared_second = apply(noise, second);
    if (!find_whitener(plan->imu_whitener, dot(first, shared_first) + model->imu_noise[0][0],
                       dot(second, shared_first) + model->imu_noise[1][0],
                       dot(second, shared_second) + model->imu_noise[1][1])) {
        return false;
    }
    const mat4 identity = rfc_mat4_diagonal(1);
    const mat4 drift = rfc_mat4_add_scaled(a, -1, &identity);
    const mat4 drift_transposed = rfc_mat4_transpose(&drift);
    store_columns(plan->drift, &drift);
    whiten_rows(plan->imu_output, plan->imu_whitener, first, second);
    whiten_rows(plan->imu_rows, plan->imu_whitener, apply(&drift_transposed, first), apply(&drift_transposed, second));
    whiten_rows(plan->imu_gain, plan->imu_whitener, shared_first, shared_second);

    mat4 transition = *a;
    mat4 kept = identity;
    for (int i = 0; i < 2; i++) {
        const vec4 negated_gain = scale(load(plan->imu_gain[i]), -1);
        transition = rfc_mat4_add_outer(&transition, negated_gain, load(plan->imu_rows[i]));
        kept = rfc_mat4_add_outer(&kept, negated_gain, load(plan->imu_output[i]));
    }
    store_columns(plan->transition, &transition);

    const mat4 zero = rfc_mat4_diagonal(0);
    const mat4 imu_noise = padded(model->imu_noise);
    mat4 gain = zero; /* K0, for readings that are not whitened */
    gain.column[0] = add(scale(load(plan->imu_gain[0]), plan->imu_whitener[0]),
                         scale(load(plan->imu_gain[1]), plan->imu_whitener[1]));
    gain.column[1] = scale(load(plan->imu_gain[1]), plan->imu_whitener[2]);
    const mat4 from_imu = rfc_mat4_propagate(&gain, &imu_noise, &zero);
    const mat4 remaining = rfc_mat4_propagate(&kept, noise, &from_imu);
    store_columns(plan->noise, &remaining);
    for (int axis = 0; axis < 2; axis++) {
        plan->kinematic_gain[0][axis] = at(gain.column[axis], axis);
        plan->kinematic_gain[1][axis] = at(gain.column[axis], axis + 2);
    }
    return rfc_mat4_is_finite(&transition) && rfc_mat4_is_finite(&remaining);
}

/* Whitened, the detector's Pd = CG (A P A' + Sw) CG' + SG  is  rows P rows' + noise. */
static bool plan_gps(rfc_estimator_plan *plan, const rfc_estimator_model *model, const mat4 *a, const mat4 *noise) {
    if (!find_whitener(plan->gps_whitener, model->gps_noise[0][0], model->gps_noise[1][0], model->gps_noise[1][1])) {
        return false;
    }
    whiten_rows(plan->gps_rows, plan->gps_whitener, load(model->gps_output[0]), load(model->gps_output[1]));
    const mat4 a_transposed = rfc_mat4_transpose(a);
    for (int i = 0; i < 2; i++) {
        store(plan->gps_output[i], load(model->gps_output[i]));
        store(plan->detector_rows[i], apply(&a_transposed, load(plan->gps_rows[i])));
        plan->gps_variance[i] = model->gps_noise[i][i];
    }
    const vec4 first = load(plan->gps_rows[0]);
    const vec4 second = load(plan->gps_rows[1]);
    plan->detector_noise[0] = dot(first, apply(noise, first)) + 1;
    plan->detector_noise[1] = dot(second, apply(noise, first));
    plan->detector_noise[2] = dot(second, apply(noise, second)) + 1;
    return is_finite(plan->detector_noise[0] + plan->detector_noise[2]);
}

/* Two independent axes, each  position' = position + dt velocity,  with GPS on position and the IMU on velocity. */
static bool is_kinematic(const rfc_estimator_model *model, const mat4 *covariance) {
    bool fits = model->gps_noise[1][0] == 0 && model->imu_noise[1][0] == 0;
    for (int i = 0; i < 4; i++) {
        const rfc_real *output = i < 2 ? model->gps_output[i] : model->imu_output[i - 2];
        for (int j = 0; j < 4; j++) {
            const rfc_real identity = i == j ? 1 : 0;
            const bool same_axis = i % 2 == j % 2;
            fits = fits && output[j] == identity && (j == i + 2 || model->transition[i][j] == identity);
            fits = fits && (same_axis || (model->process_noise[i][j] == 0 && at(covariance->column[i], j) == 0));
        }
    }
    return fits;
}

rfc_result rfc_estimator_init(rfc_estimator *estimator, const rfc_estimator_model *model, const rfc_real state[4],
                              const rfc_real covariance[16]) {
    const mat4 given = {{load(&covariance[0]), load(&covariance[4]), load(&covariance[8]), load(&covariance[12])}};
    rfc_result result = check_model(model);
    if (result == RFC_OK) {
        result = is_finite(total(load(state))) ? check_covariance(&given) : RFC_NOT_FINITE;
    }
    if (result != RFC_OK) {
        return result;
    }

    rfc_estimator fresh = {.estimate.mode = RFC_MODE_NORMAL};
    const mat4 a_transposed = LOAD_COLUMNS(model->transition);
    const mat4 a = rfc_mat4_transpose(&a_transposed);
    const mat4 noise = LOAD_COLUMNS(model->process_noise);
    if (!plan_imu(&fresh.plan, model, &a, &noise) || !plan_gps(&fresh.plan, model, &a, &noise)) {
        return RFC_SINGULAR;
    }
    for (int i = 0; i < 4; i++) {
        fresh.plan.control[0][i] = model->control[i][0];
        fresh.plan.control[1][i] = model->control[i][1];
    }
    fresh.plan.forgetting = model->forgetting;
    fresh.plan.alarm_level = model->chi_square / (1 - model->forgetting);
    fresh.plan.kinematic = is_kinematic(model, &given);

    const mat4 p = symmetric(given);
    store(fresh.estimate.state, load(state));
    store_columns(fresh.estimate.covariance, &p);
    *estimator = fresh;
    return RFC_OK;
}
