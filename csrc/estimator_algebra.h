/* Private: 4-vectors and 4x4 matrices for the estimator.
 *
 * Everything is built from operations on whole columns. With SSE2 or NEON a column lives in vector registers. Without
 * them it is four scalars, and the compiler drops the arithmetic for the entries that symmetric() overwrites.
 * Define RFC_NO_SIMD to force the scalar form.
 */
#ifndef RFC_ESTIMATOR_ALGEBRA_H
#define RFC_ESTIMATOR_ALGEBRA_H

#include "rfc_types.h"

#include <float.h>

#if (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || defined(__ASSOCIATIVE_MATH__)
#error "-ffast-math and its parts remove the checks for NaN and the compensated sums: build the core without them"
#endif

#define INLINE static inline __attribute__((always_inline))

#ifdef RFC_DOUBLE
#define REAL_EPSILON DBL_EPSILON
#define square_root __builtin_sqrt
#define magnitude __builtin_fabs
#else
#define REAL_EPSILON FLT_EPSILON
#define square_root __builtin_sqrtf
#define magnitude __builtin_fabsf
#endif

#if defined(RFC_NO_SIMD) || !(defined(__SSE2__) || defined(__aarch64__))

typedef struct {
    rfc_real v[4];
} vec4;
INLINE vec4 vector(rfc_real a, rfc_real b, rfc_real c, rfc_real d) { return (vec4){{a, b, c, d}}; }
INLINE rfc_real at(vec4 a, int i) { return a.v[i]; }
#define LANEWISE(a, op, b) vector(a.v[0] op b.v[0], a.v[1] op b.v[1], a.v[2] op b.v[2], a.v[3] op b.v[3])

#elif defined(RFC_DOUBLE)

typedef double half_column __attribute__((vector_size(16)));
typedef struct {
    half_column low, high;
} vec4;
INLINE vec4 vector(rfc_real a, rfc_real b, rfc_real c, rfc_real d) { return (vec4){{a, b}, {c, d}}; }
INLINE rfc_real at(vec4 a, int i) { return i < 2 ? a.low[i & 1] : a.high[i & 1]; }
#define LANEWISE(a, op, b) ((vec4){a.low op b.low, a.high op b.high})

#else

typedef float vec4 __attribute__((vector_size(16)));
INLINE vec4 vector(rfc_real a, rfc_real b, rfc_real c, rfc_real d) { return (vec4){a, b, c, d}; }
INLINE rfc_real at(vec4 a, int i) { return a[i]; }
#define LANEWISE(a, op, b) (a op b)

#endif

typedef struct {
    vec4 column[4];
} mat4;

INLINE bool is_finite(rfc_real x) { return __builtin_isfinite(x); }

INLINE vec4 add(vec4 a, vec4 b) { return LANEWISE(a, +, b); }
INLINE vec4 subtract(vec4 a, vec4 b) { return LANEWISE(a, -, b); }
INLINE vec4 multiply(vec4 a, vec4 b) { return LANEWISE(a, *, b); }
INLINE vec4 scale(vec4 a, rfc_real s) { return multiply(a, vector(s, s, s, s)); }
INLINE rfc_real total(vec4 a) { return (at(a, 0) + at(a, 2)) + (at(a, 1) + at(a, 3)); }
INLINE rfc_real dot(vec4 a, vec4 b) { return total(multiply(a, b)); }

/* base + a s + b t, and base - a s - b t */
INLINE vec4 add_two(vec4 base, vec4 a, rfc_real s, vec4 b, rfc_real t) {
    return add(add(base, scale(a, s)), scale(b, t));
}
INLINE vec4 subtract_two(vec4 base, vec4 a, rfc_real s, vec4 b, rfc_real t) {
    return subtract(subtract(base, scale(a, s)), scale(b, t));
}

/* m x, and base + m x */
INLINE vec4 apply(const mat4 *m, vec4 x) {
    const vec4 half = add(scale(m->column[0], at(x, 0)), scale(m->column[1], at(x, 1)));
    return add_two(half, m->column[2], at(x, 2), m->column[3], at(x, 3));
}
INLINE vec4 add_applied(vec4 base, const mat4 *m, vec4 x) {
    const vec4 half = add_two(base, m->column[0], at(x, 0), m->column[1], at(x, 1));
    return add_two(half, m->column[2], at(x, 2), m->column[3], at(x, 3));
}

INLINE vec4 row(const mat4 *m, int i) {
    return vector(at(m->column[0], i), at(m->column[1], i), at(m->column[2], i), at(m->column[3], i));
}

/* The symmetric matrix with the lower triangle of these columns. */
INLINE mat4 symmetric(vec4 a, vec4 b, vec4 c, vec4 d) {
    return (mat4){{a, vector(at(a, 1), at(b, 1), at(b, 2), at(b, 3)), vector(at(a, 2), at(b, 2), at(c, 2), at(c, 3)),
                   vector(at(a, 3), at(b, 3), at(c, 3), at(d, 3))}};
}

/* a p a' + q, for symmetric p and q */
INLINE mat4 propagate(const mat4 *a, const mat4 *p, const mat4 *q) {
    const mat4 ap = {{apply(a, p->column[0]), apply(a, p->column[1]), apply(a, p->column[2]), apply(a, p->column[3])}};
    return symmetric(add_applied(q->column[0], &ap, row(a, 0)), add_applied(q->column[1], &ap, row(a, 1)),
                     add_applied(q->column[2], &ap, row(a, 2)), add_applied(q->column[3], &ap, row(a, 3)));
}

INLINE vec4 load(const rfc_real v[4]) { return vector(v[0], v[1], v[2], v[3]); }
INLINE void store(rfc_real v[4], vec4 a) {
    v[0] = at(a, 0);
    v[1] = at(a, 1);
    v[2] = at(a, 2);
    v[3] = at(a, 3);
}
#define LOAD_COLUMNS(m) ((mat4){{load((m)[0]), load((m)[1]), load((m)[2]), load((m)[3])}})
INLINE void store_columns(rfc_real columns[4][4], const mat4 *m) {
    store(columns[0], m->column[0]);
    store(columns[1], m->column[1]);
    store(columns[2], m->column[2]);
    store(columns[3], m->column[3]);
}

/* Out of line, in estimator_algebra.c, for the code that does not run at every step. */
mat4 rfc_mat4_diagonal(rfc_real value);
mat4 rfc_mat4_transpose(const mat4 *a);
mat4 rfc_mat4_add_scaled(const mat4 *a, rfc_real s, const mat4 *b); /* a + s b */
mat4 rfc_mat4_add_outer(const mat4 *a, vec4 u, vec4 v);             /* a + u v' */
mat4 rfc_mat4_product(const mat4 *a, const mat4 *b);
mat4 rfc_mat4_propagate(const mat4 *a, const mat4 *p, const mat4 *q);
mat4 rfc_mat4_divide(const mat4 *b, const mat4 *a); /* b a^-1; not finite if a is singular */
bool rfc_mat4_is_finite(const mat4 *a);

/* For symmetric matrices only. */
bool rfc_mat4_is_positive_definite(const mat4 *a);
rfc_real rfc_mat4_largest_eigenvalue(const mat4 *a);
mat4 rfc_mat4_positive_part(const mat4 *a); /* a with its negative eigenvalues set to zero */

#endif
