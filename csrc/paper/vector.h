/* Private: a vector of four numbers, in the three forms that the targets need.
 *
 * With SSE2 or NEON it lives in one vector register, or two for `double`. Without them it is four scalars, and the
 * compiler drops the arithmetic for every entry that is not used. Define RFC_NO_SIMD to force that form.
 *
 *     vector(a, b, c, d), load, store    make one, or move it
 *     at(a, i)                           entry i
 *     spread(a, i)                       entry i, four times
 *     mix(a, i, j, b, k, l)              two entries of a, then two of b
 */
#ifndef RFC_ESTIMATOR_VECTOR_H
#define RFC_ESTIMATOR_VECTOR_H

#include "../rfc_types.h"
#include "../strict_math.h"

#if defined(RFC_NO_SIMD) || !(defined(__SSE2__) || defined(__aarch64__))

typedef struct {
    rfc_real v[4];
} vec4;

INLINE vec4 vector(rfc_real a, rfc_real b, rfc_real c, rfc_real d) { return (vec4){{a, b, c, d}}; }
INLINE rfc_real at(vec4 a, int i) { return a.v[i]; }
INLINE vec4 spread(vec4 a, int i) { return vector(a.v[i], a.v[i], a.v[i], a.v[i]); }
INLINE vec4 mix(vec4 a, int i, int j, vec4 b, int k, int l) { return vector(a.v[i], a.v[j], b.v[k], b.v[l]); }
INLINE vec4 load(const rfc_real v[4]) { return vector(v[0], v[1], v[2], v[3]); }
INLINE void store(rfc_real v[4], vec4 a) {
    v[0] = a.v[0];
    v[1] = a.v[1];
    v[2] = a.v[2];
    v[3] = a.v[3];
}
#define ENTRYWISE(a, op, b) vector(a.v[0] op b.v[0], a.v[1] op b.v[1], a.v[2] op b.v[2], a.v[3] op b.v[3])

#else

typedef rfc_real reals __attribute__((vector_size(16)));
typedef rfc_real stored_reals __attribute__((vector_size(16), aligned(sizeof(rfc_real)), may_alias));
typedef int32_t words __attribute__((vector_size(16)));

/* Four of the eight words of a and b. Clang finds the one instruction for it by itself; GCC has to be told.
 * On words, unlike on reals, SSE2 can shuffle one register without first copying it. */
#ifdef __clang__
#define PICK(a, b, i) ((i) < 4 ? (a)[(i) & 3] : (b)[(i) & 3])
#define SHUFFLE(a, b, i, j, k, l) ((__typeof__(a)){PICK(a, b, i), PICK(a, b, j), PICK(a, b, k), PICK(a, b, l)})
#else
#define SHUFFLE(a, b, i, j, k, l) __builtin_shuffle(a, b, (words){i, j, k, l})
#endif

#ifdef RFC_DOUBLE

typedef struct {
    reals low, high;
} vec4;

INLINE vec4 vector(rfc_real a, rfc_real b, rfc_real c, rfc_real d) { return (vec4){{a, b}, {c, d}}; }
INLINE reals half_with(vec4 a, int i) { return i < 2 ? a.low : a.high; }
INLINE rfc_real at(vec4 a, int i) { return half_with(a, i)[i & 1]; }
INLINE vec4 spread(vec4 a, int i) {
    const int w = 2 * (i & 1);
    const words bits = (words)half_with(a, i);
    const reals both = (reals)SHUFFLE(bits, bits, w, w + 1, w, w + 1);
    return (vec4){both, both};
}
INLINE vec4 mix(vec4 a, int i, int j, vec4 b, int k, int l) { return vector(at(a, i), at(a, j), at(b, k), at(b, l)); }
INLINE vec4 load(const rfc_real v[4]) { return (vec4){*(const stored_reals *)v, *(const stored_reals *)&v[2]}; }
INLINE void store(rfc_real v[4], vec4 a) {
    *(stored_reals *)v = a.low;
    *(stored_reals *)&v[2] = a.high;
}
#define ENTRYWISE(a, op, b) ((vec4){a.low op b.low, a.high op b.high})

#else

typedef reals vec4;

INLINE vec4 vector(rfc_real a, rfc_real b, rfc_real c, rfc_real d) { return (vec4){a, b, c, d}; }
INLINE rfc_real at(vec4 a, int i) { return a[i]; }
INLINE vec4 spread(vec4 a, int i) { return (vec4)SHUFFLE((words)a, (words)a, i, i, i, i); }
INLINE vec4 mix(vec4 a, int i, int j, vec4 b, int k, int l) { return SHUFFLE(a, b, i, j, 4 + k, 4 + l); }
INLINE vec4 load(const rfc_real v[4]) { return *(const stored_reals *)v; }
INLINE void store(rfc_real v[4], vec4 a) { *(stored_reals *)v = a; }
#define ENTRYWISE(a, op, b) (a op b)

#endif
#endif

INLINE vec4 add(vec4 a, vec4 b) { return ENTRYWISE(a, +, b); }
INLINE vec4 subtract(vec4 a, vec4 b) { return ENTRYWISE(a, -, b); }
INLINE vec4 multiply(vec4 a, vec4 b) { return ENTRYWISE(a, *, b); }
INLINE vec4 scale(vec4 a, rfc_real s) { return multiply(a, vector(s, s, s, s)); }

#endif
