/* Kalman algebra on complex states. North and east share one covariance, which halves the state and the work. */
#ifndef RFC_NAVIGATION_COVARIANCE_H
#define RFC_NAVIGATION_COVARIANCE_H

#include "../monitor/arithmetic.h"
#include "state.h"

/* One term of a linear combination h x of the states. */
typedef struct {
    int state;
    rfc_plane factor;
} rfc_term;

/* How a combination varies: with each state (P h*), and in itself (h P h*). */
typedef struct {
    rfc_plane with[RFC_FILTER_STATES];
    rfc_real variance;
} rfc_projection;

static inline void rfc_covariance_project(const rfc_covariance *p, const rfc_term *terms, int count,
                                          rfc_projection *projection);

/* Make `state` the combination of the old states: one row of a transition. */
static inline void rfc_covariance_assign(rfc_covariance *p, int state, const rfc_term *terms, int count);

/* Make `state` independent of the others, with this variance. */
static void rfc_covariance_reset(rfc_covariance *p, int state, rfc_real variance);

/* Use a measurement. `projection->variance` must include its noise. The states from `free_states` on keep their
 * values and their uncertainty, as in a Schmidt filter. */
static inline void rfc_covariance_correct(rfc_covariance *p, rfc_plane *x, const rfc_projection *projection,
                                          rfc_plane innovation, int free_states);

#endif
