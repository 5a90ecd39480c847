/* What the test programs share. */
#ifndef SUPPORT_H
#define SUPPORT_H

#include "rfc_estimator.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition)                                                                                               \
    do {                                                                                                               \
        if (!(condition)) {                                                                                            \
            fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition);                                    \
            abort();                                                                                                   \
        }                                                                                                              \
    } while (0)

/* Unit variance, and the same sequence on every machine. */
static inline double noise(void) {
    static uint64_t seed = 1;
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    const uint64_t sum = (seed >> 52) + (seed >> 40 & 0xFFF) + (seed >> 28 & 0xFFF);
    return ((double)sum - 1.5 * 4095) / 2048;
}

static inline rfc_estimator_model paper_model(float dt) {
    const float q = 1e-4f, r = 1e-3f;
    return (rfc_estimator_model){{{1, 0, dt, 0}, {0, 1, 0, dt}, {0, 0, 1, 0}, {0, 0, 0, 1}},
                                 {{0, 0}, {0, 0}, {dt, 0}, {0, dt}},
                                 {{1, 0, 0, 0}, {0, 1, 0, 0}},
                                 {{0, 0, 1, 0}, {0, 0, 0, 1}},
                                 {{q, 0, 0, 0}, {0, q, 0, 0}, {0, 0, q, 0}, {0, 0, 0, q}},
                                 {{r, 0}, {0, r}},
                                 {{r, 0}, {0, r}},
                                 9.2103404f,
                                 0.15f};
}

/* Of the symmetric n x n matrix m, which it overwrites. */
static inline bool is_positive_definite(double *m, int n) {
    for (int k = 0; k < n; k++) {
        if (!(m[n * k + k] > 0)) {
            return false;
        }
        for (int i = k + 1; i < n; i++) {
            const double factor = m[n * i + k] / m[n * k + k];
            for (int j = k + 1; j < n; j++) {
                m[n * i + j] -= factor * m[n * k + j];
            }
        }
    }
    return true;
}

#endif
