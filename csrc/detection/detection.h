/* The tests. Each takes a residual and its honest spread, and gives a ratio that is 1 at its threshold. */
#ifndef RFC_DETECTION_H
#define RFC_DETECTION_H

#include "../navigation/navigation.h"

/* The square of a residual between GPS and what the IMU `felt`. A wrong heading turns the latter but cannot change its
 * size, so as far as the heading is unproven, only the sizes are compared. */
static inline rfc_real heading_proof(rfc_plane residual, rfc_plane felt, rfc_real unproven)
{
    return towards(power(residual), square(length(plus(felt, residual)) - length(felt)), unproven);
}

/* The longest step that an honest receiver could have made. */
static rfc_real rfc_jump_limit_m(const rfc_fix *fix);
static rfc_real rfc_jump_test(const rfc_fix *fix, rfc_plane slip_m);

static void rfc_slip_restart(rfc_slip_test *test, rfc_plane velocity_mps);
/* Forgets the slip so far, but not its rate. */
static void rfc_slip_forgive(rfc_slip_test *test);
static rfc_real rfc_slip_examine(rfc_slip_test *test, const rfc_fix *fix);

static void rfc_velocity_start(rfc_velocity_test *test);
SHARED void rfc_velocity_restart(rfc_velocity_test *test, const rfc_filter *estimate);
/* The autopilot has reset its heading by this bearing. */
static void rfc_velocity_turn(rfc_velocity_test *test, rfc_plane step);
static void rfc_velocity_feel(rfc_velocity_test *test, const rfc_motion *motion, const rfc_filter *estimate,
                              bool coasting);
/* `late_mps` leads from the estimate's last step to the moment of the fix, before the compass error is undone. The
 * residual is what GPS says beyond what the IMU felt. */
static rfc_real rfc_velocity_examine(rfc_velocity_test *test, const rfc_fix *fix, rfc_plane late_mps,
                                     const rfc_inertial *in, const rfc_imu *imu, rfc_plane *residual_mps);
/* The part of the acceleration that is new. */
static rfc_plane rfc_velocity_jerk(const rfc_velocity_test *test, const rfc_inertial *in);

static inline void rfc_velocity_recall(rfc_velocity_test *test, rfc_real usual_power)
{
    test->usual_power = usual_power > 0 ? least(usual_power, 1) : test->usual_power;
}

/* A disagreement that is too small for an alarm, weighted by how unlikely it is. */
typedef struct {
    rfc_plane position_m, velocity_mps;
} rfc_suspicion;

/* Against what one witness expects. Raises `suspicion` where this one's is greater. */
static rfc_real rfc_drift_test(const rfc_fix *fix, const rfc_witness *source, const rfc_outlook *witness,
                               rfc_suspicion *suspicion);

static void rfc_altitude_restart(rfc_altitude_test *test);
static rfc_real rfc_altitude_examine(rfc_altitude_test *test, const rfc_fix *fix, const rfc_barometer *barometer);

static rfc_real rfc_standstill_examine(rfc_standstill_test *test, const rfc_fix *fix, rfc_plane slip_mps, bool parked);

typedef enum {
    MOTION_IGNORED,
    MOTION_UNCLEAR,  /* too early to say */
    MOTION_TOO_CALM, /* nothing speaks against GPS, but the vehicle has done too little to prove it */
    MOTION_FOLLOWED,
    MOTION_FROZEN /* ignored by a fix that does not move at all */
} rfc_following;

/* Of two findings, the later in that list counts. */
static inline rfc_following rfc_following_either(rfc_following a, rfc_following b) { return a > b ? a : b; }

static void rfc_following_restart(rfc_following_test *test);
static rfc_following rfc_following_examine(rfc_following_test *test, const rfc_fix *fix, rfc_plane expected_mps,
                                           rfc_real noise_density);

#endif
