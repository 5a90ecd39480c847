/* Private: what the adapter of the paper's estimator remembers. */
#ifndef RFC_PAPER_STATE_H
#define RFC_PAPER_STATE_H

#include "../monitor/geometry.h"
#include "../rfc_estimator.h"

/* cffi begin */

typedef struct {
    rfc_estimator core;
    rfc_plane delta_velocity_mps; /* sensed since its last step */
    int32_t behind_us;            /* how far its clock trails the samples'; below zero, it leads */
} rfc_paper;

/* cffi end */

#endif
