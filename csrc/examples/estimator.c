/* The paper's estimator on the paper's model: a vehicle hovers, and after one second its GPS jumps by 100 m. */
#include "rfc_estimator.h"

#include <stdio.h>

int main(void) {
    const rfc_real dt = 0.01f, process = 1e-4f, sensor = 1e-3f;
    const rfc_estimator_model model = {
        .transition = {{1, 0, dt, 0}, {0, 1, 0, dt}, {0, 0, 1, 0}, {0, 0, 0, 1}},
        .control = {{0, 0}, {0, 0}, {dt, 0}, {0, dt}},
        .gps_output = {{1, 0, 0, 0}, {0, 1, 0, 0}},
        .imu_output = {{0, 0, 1, 0}, {0, 0, 0, 1}},
        .process_noise = {{process, 0, 0, 0}, {0, process, 0, 0}, {0, 0, process, 0}, {0, 0, 0, process}},
        .gps_noise = {{sensor, 0}, {0, sensor}},
        .imu_noise = {{sensor, 0}, {0, sensor}},
        .chi_square = 9.2103f, /* 1%, 2 degrees of freedom */
        .forgetting = 0.15f,
    };
    const rfc_tolerance tolerance = {RFC_TOLERANCE_STATE, {2}, 13.2767f}; /* 1%, 4 degrees of freedom */
    const rfc_real zeros[16] = {0};

    rfc_estimator estimator;
    if (rfc_estimator_init(&estimator, &model, zeros, zeros) != RFC_OK || rfc_estimator_settle(&estimator) != RFC_OK) {
        return 1;
    }
    for (int step = 1; step <= 400; step++) {
        const rfc_real control[2] = {0, 0}, imu[2] = {0, 0};
        const rfc_real gps[2] = {step > 100 ? 100 : 0, 0};
        uint32_t left;
        if (rfc_estimator_step(&estimator, control, gps, imu) != RFC_OK ||
            rfc_estimator_escape_steps(&estimator, &tolerance, &left) != RFC_OK) {
            return 1;
        }
        if (step % 100 == 0) {
            printf("step %d: %s, x = %.1f m, escape in %lu steps\n", step,
                   estimator.estimate.mode == RFC_MODE_NORMAL ? "normal" : "emergency",
                   (double)estimator.estimate.state[0], (unsigned long)left);
        }
    }
    return 0;
}
