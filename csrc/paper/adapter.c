/* The paper's double integrator, x = [north, east, north', east'], at its fixed step. The controller's input is not on
 * the link, so it counts as process noise, and the IMU measures the change of velocity that it made.
 */
#include "adapter.h"

#include <stddef.h>

#define PAPER_CHI_SQUARE REAL(9.21034) /* the paper's alpha of 0.01, in two dimensions */
#define PAPER_DELTA REAL(0.15)
#define PAPER_GPS_VARIANCE 1           /* for each axis; this and the next are typical of the real flights */
#define PAPER_IMU_DENSITY REAL(0.25)
#define PAPER_MOST_STEPS 600           /* in one call. After a longer silence it starts again */

static void rfc_paper_place(rfc_paper *paper, const rfc_outlook *where)
{
    const rfc_real h = seconds(STEP_US);
    rfc_estimator_model model = {.chi_square = PAPER_CHI_SQUARE, .forgetting = PAPER_DELTA};
    rfc_real covariance[16] = {0};
    for (int r = 0, v = 2; r < 2; r++, v++) {
        model.transition[r][r] = model.transition[v][v] = model.gps_output[r][r] = model.imu_output[r][v] = 1;
        model.transition[r][v] = model.control[v][r] = h;
        model.process_noise[r][r] = PAPER_IMU_DENSITY * h * h * h;
        model.process_noise[v][v] = square(GRAVITY_MPS2 * h);
        model.gps_noise[r][r] = PAPER_GPS_VARIANCE;
        model.imu_noise[r][r] = PAPER_IMU_DENSITY * h;
        covariance[5 * r] = where->position_variance / 2;
        covariance[5 * v] = where->velocity_variance / 2;
    }
    const rfc_real x[] = {where->position_m.n, where->position_m.e, where->velocity_mps.n, where->velocity_mps.e};
    *paper = (rfc_paper){0};
    rfc_estimator_init(&paper->core, &model, x, covariance);
}

static void rfc_paper_shift(rfc_paper *paper, rfc_plane by_m)
{
    paper->core.estimate.state[0] += by_m.n;
    paper->core.estimate.state[1] += by_m.e;
}

static void step_core(rfc_paper *paper, rfc_plane delta_velocity_mps, const rfc_real *gps)
{
    const rfc_real control[] = {0, 0}, imu[] = {delta_velocity_mps.n, delta_velocity_mps.e};
    rfc_estimator_step(&paper->core, control, gps, imu);
    take_from(&paper->delta_velocity_mps, delta_velocity_mps);
    paper->behind_us -= (int32_t)STEP_US;
}

/* One step is always left for a fix to take. */
static void rfc_paper_pass(rfc_paper *paper, const rfc_motion *motion)
{
    add_to(&paper->delta_velocity_mps, motion->delta_velocity_mps);
    paper->behind_us += (int32_t)motion->elapsed_us;
    const int32_t steps = paper->behind_us / (int32_t)STEP_US;
    if (steps > PAPER_MOST_STEPS) {
        rfc_outlook now;
        rfc_paper_look(paper, &(rfc_motion){0}, &now);
        const rfc_real silent_s = seconds(motion->elapsed_us);
        now.velocity_variance = least(now.velocity_variance + 2 * PAPER_IMU_DENSITY * silent_s, REAL(1e4));
        now.position_variance = least(now.position_variance + now.velocity_variance * square(silent_s), REAL(1e12));
        rfc_paper_place(paper, &now);
        return;
    }
    for (int32_t left = steps; left > 1; left--) {
        step_core(paper, scaled(paper->delta_velocity_mps, 1 / (rfc_real)left), NULL);
    }
}

static rfc_real rfc_paper_fix(rfc_paper *paper, const rfc_motion *unstepped, const rfc_fix *fix)
{
    const rfc_estimate *estimate = &paper->core.estimate;
    const int32_t behind_us = paper->behind_us + (int32_t)unstepped->elapsed_us;
    if (behind_us > 0) {
        /* The fix is moved to the moment at which this step ends. */
        const rfc_real ahead_s = (rfc_real)((int32_t)STEP_US - behind_us) * REAL(1e-6) + fix->age_s + LATENCY_S / 2;
        const rfc_real gps[] = {fix->position_m.n + estimate->state[2] * ahead_s,
                                fix->position_m.e + estimate->state[3] * ahead_s};
        step_core(paper, paper->delta_velocity_mps, gps);
    }
    return estimate->cusum * (1 - PAPER_DELTA) / PAPER_CHI_SQUARE;
}

static void rfc_paper_look(const rfc_paper *paper, const rfc_motion *unstepped, rfc_outlook *now)
{
    const rfc_estimate *estimate = &paper->core.estimate;
    const rfc_real behind_s = (rfc_real)paper->behind_us * REAL(1e-6) + seconds(unstepped->elapsed_us);
    const rfc_plane velocity_mps = shortened(plane(estimate->state[2], estimate->state[3]), 1000);
    now->position_m = plus(plane(estimate->state[0], estimate->state[1]), scaled(velocity_mps, behind_s));
    now->velocity_mps = plus(velocity_mps, plus(paper->delta_velocity_mps, unstepped->delta_velocity_mps));
    now->position_variance = estimate->covariance[0][0] + estimate->covariance[1][1];
    now->velocity_variance = estimate->covariance[2][2] + estimate->covariance[3][3];
}

static rfc_real rfc_paper_radius_m(const rfc_outlook *now)
{
    return root(PAPER_CHI_SQUARE * now->position_variance / 2);
}

static rfc_real rfc_paper_escape_s(const rfc_paper *paper, rfc_real tolerance_m)
{
    const rfc_tolerance tolerance = {RFC_TOLERANCE_POSITION, {tolerance_m}, PAPER_CHI_SQUARE};
    uint32_t steps = 0;
    rfc_estimator_escape_steps(&paper->core, &tolerance, &steps);
    return least((rfc_real)steps * seconds(STEP_US), 3600);
}
