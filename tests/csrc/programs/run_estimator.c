/* Runs a recorded case, so that any build can be compared with the reference.
 * Standard input: the model, the state and P, then six numbers a step, all as rfc_real; a GPS of NaN means no fix.
 * Standard output: the escape time and its bound from the stationary P, then the estimate after each step. */
#include "support.h"

static void print(const rfc_real *values, int count) {
    for (int i = 0; i < count; i++) {
        printf("%.17g ", (double)values[i]);
    }
}

int main(void) {
    struct {
        rfc_estimator_model model;
        rfc_real state[4], covariance[16];
    } start;
    rfc_estimator estimator;
    CHECK(fread(&start, sizeof start, 1, stdin) == 1);
    CHECK(rfc_estimator_init(&estimator, &start.model, start.state, start.covariance) == RFC_OK);

    rfc_estimator settled = estimator;
    const rfc_tolerance tolerance = {RFC_TOLERANCE_STATE, {2}, 13.276704f};
    uint32_t steps;
    rfc_real bound;
    CHECK(rfc_estimator_settle(&settled) == RFC_OK);
    CHECK(rfc_estimator_escape_steps(&settled, &tolerance, &steps) == RFC_OK);
    CHECK(rfc_estimator_escape_bound(&settled, &tolerance, &bound) == RFC_OK);
    printf("%lu %.17g\n", (unsigned long)steps, (double)bound);

    rfc_real reading[6];
    while (fread(reading, sizeof reading, 1, stdin) == 1) {
        const rfc_real *gps = isnan(reading[2]) ? NULL : &reading[2];
        const rfc_real bad[2] = {0, (rfc_real)NAN};
        CHECK(rfc_estimator_step(&estimator, reading, gps, bad) == RFC_NOT_FINITE);
        CHECK(rfc_estimator_step(&estimator, reading, gps, &reading[4]) == RFC_OK);
        print(estimator.estimate.state, 4);
        for (int i = 0; i < 4; i++) {
            print(estimator.estimate.covariance[i], 4);
        }
        printf("%.17g %d\n", (double)estimator.estimate.cusum, (int)estimator.estimate.mode);
    }
    return 0;
}
