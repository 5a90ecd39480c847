/* Private: 4x4 matrices for the estimator, built from operations on whole columns. */
#ifndef RFC_ESTIMATOR_ALGEBRA_H
#define RFC_ESTIMATOR_ALGEBRA_H

#include "vector.h"

#include <float.h>

#ifdef RFC_DOUBLE
#define REAL_EPSILON DBL_EPSILON
#define square_root __builtin_sqrt
#define magnitude __builtin_fabs
#else
#define REAL_EPSILON FLT_EPSILON
#define square_root __builtin_sqrtf
#define magnitude __builtin_fabsf
#endif

typedef struct {
    vec4 column[4];
} mat4;

INLINE bool is_finite(rfc_real x) { return __builtin_isfinite(x); }

INLINE rfc_real total(vec4 a) { return (at(a, 0) + at(a, 2)) + (at(a, 1) + at(a, 3)); }
INLINE rfc_real dot(vec4 a, vec4 b) { return total(multiply(a, b)); }

/* a x[i], and the sum a x[i] + b x[i + 1] */
INLINE vec4 times(vec4 a, vec4 x, int i) { return multiply(a, spread(x, i)); }
INLINE vec4 combine(vec4 a, vec4 b, vec4 x, int i) { return add(times(a, x, i), times(b, x, i + 1)); }

/* base + a x[i] + b x[i + 1] */
INLINE vec4 add_combined(vec4 base, vec4 a, vec4 b, vec4 x, int i) {
    return add(add(base, times(a, x, i)), times(b, x, i + 1));
}

/* m x, and base + m x */
INLINE vec4 apply(const mat4 *m, vec4 x) {
    return add_combined(combine(m->column[0], m->column[1], x, 0), m->column[2], m->column[3], x, 2);
}
INLINE vec4 add_applied(vec4 base, const mat4 *m, vec4 x) {
    return add_combined(add_combined(base, m->column[0], m->column[1], x, 0), m->column[2], m->column[3], x, 2);
}

/* The four dot products of a's columns with b's. */
INLINE vec4 dots(const mat4 *a, const mat4 *b) {
    const vec4 p = multiply(a->column[0], b->column[0]);
    const vec4 q = multiply(a->column[1], b->column[1]);
    const vec4 r = multiply(a->column[2], b->column[2]);
    const vec4 s = multiply(a->column[3], b->column[3]);
    const vec4 pq = add(mix(p, 0, 1, q, 0, 1), mix(p, 2, 3, q, 2, 3));
    const vec4 rs = add(mix(r, 0, 1, s, 0, 1), mix(r, 2, 3, s, 2, 3));
    return add(mix(pq, 0, 2, rs, 0, 2), mix(pq, 1, 3, rs, 1, 3));
}

INLINE mat4 product(const mat4 *a, const mat4 *b) {
    return (mat4){{apply(a, b->column[0]), apply(a, b->column[1]), apply(a, b->column[2]), apply(a, b->column[3])}};
}

INLINE mat4 transpose(const mat4 *m) {
    const vec4 top_left = mix(m->column[0], 0, 1, m->column[1], 0, 1);
    const vec4 top_right = mix(m->column[2], 0, 1, m->column[3], 0, 1);
    const vec4 bottom_left = mix(m->column[0], 2, 3, m->column[1], 2, 3);
    const vec4 bottom_right = mix(m->column[2], 2, 3, m->column[3], 2, 3);
    return (mat4){{mix(top_left, 0, 2, top_right, 0, 2), mix(top_left, 1, 3, top_right, 1, 3),
                   mix(bottom_left, 0, 2, bottom_right, 0, 2), mix(bottom_left, 1, 3, bottom_right, 1, 3)}};
}

/* The symmetric matrix with the lower triangle of m. Scalar builds never compute what this overwrites. */
INLINE mat4 symmetric(mat4 m) {
    const vec4 a = m.column[0], b = m.column[1], c = m.column[2], d = m.column[3];
    const vec4 corner = mix(a, 2, 3, b, 2, 3);
    return (mat4){{a, mix(mix(a, 1, 1, b, 1, 1), 0, 2, b, 2, 3), mix(corner, 0, 2, c, 2, 3),
                   mix(corner, 1, 3, mix(c, 3, 3, d, 3, 3), 0, 2)}};
}

/* base + a row j of b, as a column */
INLINE vec4 add_applied_row(vec4 base, const mat4 *a, const mat4 *b, int j) {
    const vec4 half = add(add(base, times(a->column[0], b->column[0], j)), times(a->column[1], b->column[1], j));
    return add(add(half, times(a->column[2], b->column[2], j)), times(a->column[3], b->column[3], j));
}

/* a p a' + q */
INLINE mat4 propagate(const mat4 *a, const mat4 *p, const mat4 *q) {
    const mat4 ap = product(a, p);
    return (mat4){{add_applied_row(q->column[0], &ap, a, 0), add_applied_row(q->column[1], &ap, a, 1),
                   add_applied_row(q->column[2], &ap, a, 2), add_applied_row(q->column[3], &ap, a, 3)}};
}

#define LOAD_COLUMNS(m) ((mat4){{load((m)[0]), load((m)[1]), load((m)[2]), load((m)[3])}})
INLINE void store_columns(rfc_real columns[4][4], const mat4 *m) {
    store(columns[0], m->column[0]);
    store(columns[1], m->column[1]);
    store(columns[2], m->column[2]);
    store(columns[3], m->column[3]);
}

/* Out of line, in algebra.c, for the code that does not run at every step. */
static mat4 rfc_mat4_diagonal(rfc_real value);
static mat4 rfc_mat4_transpose(const mat4 *a);
static mat4 rfc_mat4_add_scaled(const mat4 *a, rfc_real s, const mat4 *b); /* a + s b */
static mat4 rfc_mat4_add_outer(const mat4 *a, vec4 u, vec4 v);             /* a + u v' */
static mat4 rfc_mat4_product(const mat4 *a, const mat4 *b);
static mat4 rfc_mat4_propagate(const mat4 *a, const mat4 *p, const mat4 *q);
static mat4 rfc_mat4_divide(const mat4 *b, const mat4 *a); /* b a^-1; not finite if a is singular */
static bool rfc_mat4_is_finite(const mat4 *a);

/* For symmetric matrices only. */
static bool rfc_mat4_is_positive_definite(const mat4 *a);
static rfc_real rfc_mat4_largest_eigenvalue(const mat4 *a);
static mat4 rfc_mat4_positive_part(const mat4 *a); /* a with its negative eigenvalues set to zero */

#endif
