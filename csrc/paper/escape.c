/* The future of P: its stationary point, the escape time (Algorithm 1) and its lower bound (Theorem 3). */
#include "algebra.h"
#include "../rfc_estimator.h"

#define MAX_LEAPS 1024
#define MAX_DOUBLINGS 40

/* What any number of steps does to the covariance:  P' = transition (P^-1 + information)^-1 transition' + noise.
 * Two spans in a row are again a span, so 2^n steps cost n compositions. */
typedef struct {
    mat4 transition, information, noise;
} span;

static mat4 information_of(const rfc_real rows[2][4]) {
    const mat4 zero = rfc_mat4_diagonal(0);
    const mat4 first = rfc_mat4_add_outer(&zero, load(rows[0]), load(rows[0]));
    return rfc_mat4_add_outer(&first, load(rows[1]), load(rows[1]));
}

static span step_without_gps(const rfc_estimator_plan *plan) {
    return (span){LOAD_COLUMNS(plan->transition), information_of(plan->imu_rows), LOAD_COLUMNS(plan->noise)};
}

static bool measures_nothing(const span *s) {
    const mat4 *m = &s->information;
    return at(m->column[0], 0) == 0 && at(m->column[1], 1) == 0 && at(m->column[2], 2) == 0 && at(m->column[3], 3) == 0;
}

/* m (I + P information)^-1 */
static mat4 after_fusing(const mat4 *m, const mat4 *p, const span *s) {
    if (measures_nothing(s)) {
        return *m;
    }
    const mat4 identity = rfc_mat4_diagonal(1);
    const mat4 weight = rfc_mat4_product(p, &s->information);
    const mat4 divisor = rfc_mat4_add_scaled(&identity, 1, &weight);
    return rfc_mat4_divide(m, &divisor);
}

/* How the span carries an error in the state, given the gain that is optimal for P. */
static mat4 closed_loop(const span *s, const mat4 *p) { return after_fusing(&s->transition, p, s); }

/* With F the closed loop,  P' = F (P + P information P) F' + noise:  Joseph's form, a sum of semi-definite terms. */
static mat4 advance(const span *s, const mat4 *p) {
    const mat4 loop = closed_loop(s, p);
    mat4 rest = s->noise;
    if (!measures_nothing(s)) {
        const mat4 weighted = rfc_mat4_product(&loop, p);
        rest = rfc_mat4_propagate(&weighted, &s->information, &rest);
    }
    return rfc_mat4_propagate(&loop, p, &rest);
}

static span compose(const span *first, const span *second) {
    const mat4 loop = closed_loop(second, &first->noise);
    span both = {rfc_mat4_product(&loop, &first->transition), first->information, advance(second, &first->noise)};
    if (!measures_nothing(second)) {
        const mat4 learned = after_fusing(&second->information, &first->noise, second);
        const mat4 back = rfc_mat4_transpose(&first->transition);
        both.information = rfc_mat4_propagate(&back, &learned, &first->information);
    }
    return both;
}

static bool has_settled(const mat4 *before, const mat4 *after) {
    bool settled = rfc_mat4_is_finite(after);
    for (int i = 0; i < 4; i++) {
        const rfc_real variance = at(after->column[i], i);
        settled = settled && magnitude(variance - at(before->column[i], i)) <= 64 * REAL_EPSILON * variance;
    }
    return settled;
}

rfc_result rfc_estimator_settle(rfc_estimator *estimator) {
    const rfc_estimator_plan *plan = &estimator->plan;
    const span blind = step_without_gps(plan);
    const span fix = {rfc_mat4_diagonal(1), information_of(plan->gps_rows), rfc_mat4_diagonal(0)};
    const mat4 start = LOAD_COLUMNS(estimator->estimate.covariance);
    span steps = compose(&blind, &fix);
    mat4 before = advance(&steps, &start);
    bool settled = false;
    for (int i = 0; i < MAX_DOUBLINGS; i++) {
        steps = compose(&steps, &steps);
        const mat4 after = advance(&steps, &start);
        if (!rfc_mat4_is_finite(&after)) {
            break;
        }
        /* No early exit: a slow filter changes by less than rounding over its first steps, too. */
        settled = has_settled(&before, &after);
        before = after;
    }
    if (!settled) {
        return RFC_OUT_OF_RANGE;
    }
    store_columns(estimator->estimate.covariance, &before);
    return RFC_OK;
}

/* Checks the tolerance, and finds the variance at which it is reached: |zeta|^2 / chi_square. */
static rfc_result find_limit(const rfc_tolerance *tolerance, rfc_real *limit) {
    const rfc_real length_squared = dot(load(tolerance->zeta), load(tolerance->zeta));
    if (!is_finite(length_squared + tolerance->chi_square)) {
        return RFC_NOT_FINITE;
    }
    if (!(tolerance->chi_square > 0) || (unsigned)tolerance->kind > (unsigned)RFC_TOLERANCE_VECTOR) {
        return RFC_OUT_OF_RANGE;
    }
    *limit = length_squared / tolerance->chi_square;
    return *limit > 0 && is_finite(*limit) ? RFC_OK : RFC_OUT_OF_RANGE;
}

typedef struct {
    const rfc_tolerance *tolerance;
    rfc_real limit;
    mat4 seen; /* the rows of CG, and two of zeros */
} goal;

static rfc_result set_goal(goal *target, const rfc_estimator_plan *plan, const rfc_tolerance *tolerance) {
    const mat4 columns = {
        {load(plan->gps_output[0]), load(plan->gps_output[1]), vector(0, 0, 0, 0), vector(0, 0, 0, 0)}};
    target->tolerance = tolerance;
    target->seen = rfc_mat4_transpose(&columns);
    return find_limit(tolerance, &target->limit);
}

/* Each reading is a test of definiteness, which needs neither eigenvalues nor an inverse. If P is safe, so is every
 * smaller P. One that has overflowed is not. */
static bool is_safe(const goal *target, const mat4 *p) {
    if (!rfc_mat4_is_finite(p)) {
        return false;
    }
    if (target->tolerance->kind == RFC_TOLERANCE_VECTOR) {
        const vec4 zeta = load(target->tolerance->zeta);
        const mat4 excess = rfc_mat4_add_outer(p, scale(zeta, -1 / target->tolerance->chi_square), zeta);
        return !rfc_mat4_is_positive_definite(&excess);
    }
    const mat4 zero = rfc_mat4_diagonal(0);
    const mat4 watched =
        target->tolerance->kind == RFC_TOLERANCE_POSITION ? rfc_mat4_propagate(&target->seen, p, &zero) : *p;
    const mat4 limit = rfc_mat4_diagonal(target->limit);
    const mat4 room = rfc_mat4_add_scaled(&limit, -1, &watched);
    return rfc_mat4_is_positive_definite(&room);
}

/* Advances P by a power of two of steps, at most `longest`, such that it is safe at every step before the last.
 *
 * P need not grow steadily, so its value at the far end proves nothing. But the optimal gain does no worse than today's
 * gain held fixed. So with F today's closed loop, and G the positive part of the next change of P, every P over the
 * next m steps is at most  P + sum of F^i G F'^i for i < m,  and that ceiling does grow steadily. */
static uint32_t leap(const goal *target, const span *one, mat4 *p, uint32_t longest) {
    const mat4 next = advance(one, p);
    const mat4 change = rfc_mat4_add_scaled(&next, -1, p);
    mat4 growth = rfc_mat4_positive_part(&change);
    mat4 loop = closed_loop(one, p);
    span steps = *one;
    uint32_t length = 1;
    for (; length <= longest / 2; length *= 2) {
        growth = rfc_mat4_propagate(&loop, &growth, &growth);
        const mat4 ceiling = rfc_mat4_add_scaled(p, 1, &growth);
        if (!is_safe(target, &ceiling)) {
            break;
        }
        loop = rfc_mat4_product(&loop, &loop);
        steps = compose(&steps, &steps);
    }
    *p = advance(&steps, p);
    return length;
}

rfc_result rfc_estimator_escape_steps(const rfc_estimator *estimator, const rfc_tolerance *tolerance, uint32_t *steps) {
    goal target;
    const rfc_result result = set_goal(&target, &estimator->plan, tolerance);
    if (result != RFC_OK) {
        return result;
    }
    const span one = step_without_gps(&estimator->plan);
    mat4 p = LOAD_COLUMNS(estimator->estimate.covariance);
    uint32_t count = 0;
    uint32_t longest = RFC_ESCAPE_HORIZON;
    bool safe = is_safe(&target, &p);
    for (int i = 0; safe && count < RFC_ESCAPE_HORIZON && i < MAX_LEAPS; i++) {
        const uint32_t left = RFC_ESCAPE_HORIZON - count;
        mat4 ahead = p;
        const uint32_t length = leap(&target, &one, &ahead, longest < left ? longest : left);
        safe = is_safe(&target, &ahead);
        if (safe || length == 1) {
            p = ahead;
            count += length;
        } else { /* rounding made the ceiling too low */
            longest = length / 2;
            safe = true;
        }
    }
    *steps = count;
    return RFC_OK;
}

/* ln(1 + x) without libm, accurate near 0. Each square root of 1 + x halves the logarithm, until a series is exact. */
static rfc_real log_one_plus(rfc_real x) {
    enum { HALVINGS = 16 };
    rfc_real small = x;
    for (int i = 0; i < HALVINGS; i++) {
        small /= 1 + square_root(1 + small);
    }
    const rfc_real z = small / (2 + small);
    return (2 << HALVINGS) * z * (1 + z * z * ((rfc_real)1 / 3 + z * z / 5));
}

/* The k at which  b' = squared_norm b + noise,  starting from b = variance, reaches `limit`. */
static rfc_real solve_theorem(rfc_real squared_norm, rfc_real noise, rfc_real variance, rfc_real limit) {
    if (variance >= limit) {
        return 0;
    }
    const rfc_real rate = squared_norm - 1;
    if (rate * limit + noise <= 0 || rate * variance + noise <= 0) {
        return RFC_ESCAPE_HORIZON; /* b levels off below the limit */
    }
    const rfc_real linear = (limit - variance) / (rate * variance + noise);
    if (rate == 0) {
        return linear;
    }
    /* The theorem's log((q + c) / (|P| + c)) / log |A|^2, arranged to stay accurate as |A| nears 1. */
    return log_one_plus(rate * linear) / log_one_plus(rate);
}

rfc_result rfc_estimator_escape_bound(const rfc_estimator *estimator, const rfc_tolerance *tolerance, rfc_real *steps) {
    goal target;
    const rfc_result result = set_goal(&target, &estimator->plan, tolerance);
    if (result != RFC_OK) {
        return result;
    }
    const mat4 zero = rfc_mat4_diagonal(0);
    const mat4 identity = rfc_mat4_diagonal(1);
    if (tolerance->kind == RFC_TOLERANCE_POSITION) { /* |CG P CG'| <= |CG|^2 |P| */
        const mat4 gram = rfc_mat4_propagate(&target.seen, &identity, &zero);
        target.limit /= rfc_mat4_largest_eigenvalue(&gram);
    }
    const span one = step_without_gps(&estimator->plan);
    const mat4 gram = rfc_mat4_propagate(&one.transition, &identity, &zero);
    const mat4 p = LOAD_COLUMNS(estimator->estimate.covariance);
    const rfc_real bound = solve_theorem(rfc_mat4_largest_eigenvalue(&gram), rfc_mat4_largest_eigenvalue(&one.noise),
                                         rfc_mat4_largest_eigenvalue(&p), target.limit);
    if (!(bound >= 0)) {
        return RFC_NOT_FINITE;
    }
    *steps = bound < RFC_ESCAPE_HORIZON ? bound : RFC_ESCAPE_HORIZON;
    return RFC_OK;
}
