/* Private: what only the Python binding needs. */
#ifndef RFC_ESTIMATOR_BINDING_H
#define RFC_ESTIMATOR_BINDING_H

#include "../rfc_estimator.h"

#include <stddef.h>

/* cffi begin */

/* rfc_estimator_step on plain numbers, which cffi converts faster than arrays. Returns the mode, or minus the error. */
static int rfc_binding_step(rfc_estimator *estimator, rfc_real u0, rfc_real u1, int has_gps, rfc_real g0, rfc_real g1,
                            rfc_real i0, rfc_real i1);

/* cffi end */

static int rfc_binding_step(rfc_estimator *estimator, rfc_real u0, rfc_real u1, int has_gps, rfc_real g0, rfc_real g1,
                            rfc_real i0, rfc_real i1) {
    const rfc_real control[2] = {u0, u1}, gps[2] = {g0, g1}, imu[2] = {i0, i1};
    const rfc_result result = rfc_estimator_step(estimator, control, has_gps ? gps : NULL, imu);
    return result == RFC_OK ? (int)estimator->estimate.mode : -(int)result;
}

#endif
