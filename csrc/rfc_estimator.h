/* The estimator, attack detector and escape time of Yoon et al., "Towards Resilient UAV" (arXiv 1906.05348).
 *
 *     plant   x' = A x + B u + w            4 states, 2 inputs
 *     GPS     yG = CG x' + d + vG           2 rows; d is the attacker's offset
 *     IMU     yI = CI (x' - x) + vI         2 rows; a relative sensor, which sees change only
 *
 * These are the rules as published. They raise false alarms and in the end accept a constant spoof: to protect a
 * vehicle, use rfc_monitor.h.
 *
 * No function allocates, recurses, blocks, calls libm or keeps state of its own. Matrices are indexed [row][column].
 * Pointers must not be NULL unless a function says so. docs/performance.md gives the measured costs.
 */
#ifndef RFC_ESTIMATOR_H
#define RFC_ESTIMATOR_H

#include "rfc_types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* cffi begin */

typedef struct {
    rfc_real transition[4][4];    /* A */
    rfc_real control[4][2];       /* B */
    rfc_real gps_output[2][4];    /* CG */
    rfc_real imu_output[2][4];    /* CI */
    rfc_real process_noise[4][4]; /* covariance of w: symmetric, positive semi-definite */
    rfc_real gps_noise[2][2];     /* covariance of vG: symmetric, positive definite */
    rfc_real imu_noise[2][2];     /* covariance of vI: symmetric, positive definite */
    rfc_real chi_square;          /* the test's threshold, -2 ln(alpha); above 0. Infinity never raises the alarm. */
    rfc_real forgetting;          /* the CUSUM's delta, from 0 to below 1. With 0 it is the plain chi-square test. */
} rfc_estimator_model;

typedef struct {
    rfc_real state[4];
    rfc_real covariance[4][4]; /* P, exactly symmetric */
    rfc_real statistic;        /* the chi-square statistic of the latest fix */
    rfc_real cusum;            /* S */
    rfc_mode mode;             /* emergency while S is above chi_square / (1 - forgetting), else normal */
} rfc_estimate;

/* Private: the model in the form that a step uses. paper/model.c derives it. Matrices are stored by column. */
typedef struct {
    rfc_real drift[4][4], control[2][4], transition[4][4], noise[4][4], imu_gain[2][4];
    rfc_real gps_output[2][4], imu_output[2][4], gps_rows[2][4], imu_rows[2][4], detector_rows[2][4];
    rfc_real gps_whitener[3], imu_whitener[3], detector_noise[4], gps_variance[2], kinematic_gain[2][2];
    rfc_real alarm_level, forgetting;
    bool kinematic;
} rfc_estimator_plan;

/* Read `estimate`; write nothing. The struct holds no pointers, so a copy is an independent estimator. */
typedef struct {
    rfc_estimate estimate;
    rfc_real state_carry[4]; /* private: what rounding took from the state, so that `float` works far from the origin */
    rfc_estimator_plan plan;
} rfc_estimator;

/* Starts in normal mode with S = 0. `covariance` is P, row by row: symmetric and positive semi-definite.
 *
 * Returns RFC_NOT_FINITE, RFC_SINGULAR (a covariance is not as definite as it must be) or RFC_OUT_OF_RANGE (a
 * covariance is not symmetric, or a detector setting is out of range). */
rfc_result rfc_estimator_init(rfc_estimator *estimator, const rfc_estimator_model *model, const rfc_real state[4],
                              const rfc_real covariance[16]);

/* One step: detector, mode, gain, state and covariance. The fix that raises the alarm is not fused.
 * `gps` may be NULL when there is no fix: the step then uses the IMU alone and leaves the detector as it is.
 *
 * It has no loop over data. A model of two independent axes, each a position seen by GPS and a velocity seen by the
 * IMU, with x = [rx, ry, vx, vy] as in the paper, is recognised by rfc_estimator_init and takes a shorter path.
 *
 * Returns RFC_NOT_FINITE, or RFC_SINGULAR if P has become too ill-conditioned for rfc_real. */
rfc_result rfc_estimator_step(rfc_estimator *estimator, const rfc_real control[2], const rfc_real gps[2],
                              const rfc_real imu[2]);

/* `count` steps. `controls`, `gps` and `imu` hold two numbers a step; `has_gps` holds one flag a step, or is NULL if
 * every step has a fix. `estimates` receives the estimate after each step, and `*completed` the number of steps that
 * succeeded. If one fails, its result is returned and the estimator is as it was before the first. */
rfc_result rfc_estimator_run(rfc_estimator *estimator, uint32_t count, const rfc_real *controls, const rfc_real *gps,
                             const bool *has_gps, const rfc_real *imu, rfc_estimate *estimates, uint32_t *completed);

/* Sets P to the stationary point that it reaches in normal mode with a fix at every step.
 * Returns RFC_OUT_OF_RANGE if it reaches none, as when GPS cannot detect an unstable state. */
rfc_result rfc_estimator_settle(rfc_estimator *estimator);

/* The readings of "the error may exceed zeta". */
typedef enum {
    RFC_TOLERANCE_STATE = 0,    /* |zeta|^2 / |P| <= chi_square: the worst direction, as in Theorem 3 */
    RFC_TOLERANCE_POSITION = 1, /* the same for CG P CG': the worst direction among those that GPS measures */
    RFC_TOLERANCE_VECTOR = 2    /* zeta' P^-1 zeta <= chi_square: the one direction zeta, as in Algorithm 1 */
} rfc_tolerance_kind;

typedef struct {
    rfc_tolerance_kind kind;
    rfc_real zeta[4];    /* the tolerated error, not zero; only RFC_TOLERANCE_VECTOR uses more than its length */
    rfc_real chi_square; /* the quantile for the wanted significance and degrees of freedom; above 0 */
} rfc_tolerance;

enum { RFC_ESCAPE_HORIZON = 1073741824 };

/* Algorithm 1: the number of steps without GPS after which the tolerance is first reached, or RFC_ESCAPE_HORIZON if
 * that takes longer. The cost grows with the square of the answer's logarithm.
 *
 * The search makes at most 1,024 leaps. A P that oscillates just below the tolerance can use them up; the answer is
 * then the number of steps shown to be safe so far, which is too small and never too large.
 *
 * Returns RFC_NOT_FINITE or RFC_OUT_OF_RANGE. */
rfc_result rfc_estimator_escape_steps(const rfc_estimator *estimator, const rfc_tolerance *tolerance, uint32_t *steps);

/* Theorem 3: a lower bound on the escape time from the present P, in steps, from 0 to RFC_ESCAPE_HORIZON.
 * The theorem assumes CI A = CI. For other models A is replaced by A - KI CI (A - I), for which it still holds.
 *
 * Returns RFC_NOT_FINITE or RFC_OUT_OF_RANGE. */
rfc_result rfc_estimator_escape_bound(const rfc_estimator *estimator, const rfc_tolerance *tolerance, rfc_real *steps);

/* cffi end */

#ifdef __cplusplus
}
#endif

#endif
