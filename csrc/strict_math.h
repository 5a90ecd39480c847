/* Private: how arithmetic is compiled. No option may drop the checks for NaN and the compensated sums. */
#ifndef RFC_STRICT_MATH_H
#define RFC_STRICT_MATH_H

#if (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || defined(__ASSOCIATIVE_MATH__)
#error "build the core without -ffast-math, -ffinite-math-only and -fassociative-math: add -fno-fast-math"
#endif

/* Exact comparisons and casts of results are meant where they occur. The autopilots' builds make them errors. */
#pragma GCC diagnostic ignored "-Wfloat-equal"
#pragma GCC diagnostic ignored "-Wbad-function-cast"

/* For small arithmetic. Left to choose at -Os, GCC calls it, and reserves stack for every struct that it passes. */
#define INLINE static inline __attribute__((always_inline))

#endif
