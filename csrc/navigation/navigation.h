/* Attitude, inertial sums, the filter, and the copies of it that GPS has not touched. */
#ifndef RFC_NAVIGATION_H
#define RFC_NAVIGATION_H

#include "../sensors/sensors.h"

static void rfc_frame_place(rfc_frame *frame, int32_t lat_e7, int32_t lon_e7);
static rfc_plane rfc_frame_to_local(const rfc_frame *frame, int32_t lat_e7, int32_t lon_e7);
static void rfc_frame_to_global(const rfc_frame *frame, rfc_plane position_m, int32_t *lat_e7, int32_t *lon_e7);
/* Moves the origin if `position_m` is far from it, and returns by how much. */
SHARED rfc_plane rfc_frame_follow(rfc_frame *frame, rfc_plane position_m);

/* What a report of the autopilot did to the attitude. */
typedef struct {
    rfc_plane tilt_mps2;
    rfc_plane heading_step; /* as a bearing, with RFC_EVENT_HEADING_STEP */
    rfc_real heading_rad;   /* otherwise */
    rfc_real bias_variance, heading_variance;
    uint32_t events;
} rfc_correction;

static void rfc_attitude_start(rfc_attitude *own);
static void rfc_attitude_turn(rfc_attitude *own, const rfc_imu *imu, uint32_t step_us, bool followed);
/* `age_s` is how much older the report is than the latest gyro sample. */
static rfc_correction rfc_attitude_follow(rfc_attitude *own, const rfc_imu *imu, rfc_quaternion reported,
                                          rfc_real age_s, uint32_t step_us, bool suspect, bool winged);
SHARED bool rfc_attitude_misaligned(const rfc_attitude *own);

static void rfc_inertial_start(rfc_inertial *in);
static void rfc_inertial_pass(rfc_inertial *in, uint32_t step_us, rfc_real speed2);
static void rfc_inertial_sense(rfc_inertial *in, const rfc_imu *imu, const rfc_attitude *attitude, rfc_real speed2,
                               bool set_aside);
static void rfc_inertial_lean(rfc_inertial *in, const rfc_attitude *attitude, const rfc_correction *correction,
                              const rfc_imu *imu, uint8_t kind);
/* Hands over the sums, keeps their running means, and starts new ones. */
static void rfc_inertial_close(rfc_inertial *in, const rfc_imu *imu, const rfc_attitude *attitude, const rfc_air *air,
                               rfc_real climb_mps, rfc_real latency_s, rfc_motion *motion);
static uint32_t rfc_inertial_age_us(const rfc_inertial *in);
static rfc_real rfc_inertial_blind_noise(const rfc_inertial *in, rfc_real speed2);
static void rfc_motion_add(rfc_motion *sum, const rfc_motion *more);
/* The part of a tilt correction that no gyro's drift explains. */
static rfc_plane rfc_motion_pulled(const rfc_motion *motion);

enum { POSITION, VELOCITY, BIAS, WIND, GUST, TRIM, DRAG, TURN };

/* Where a filter puts the vehicle, or what it expects an honest receiver to say. */
typedef struct {
    rfc_plane position_m, velocity_mps;
    rfc_real position_variance, velocity_variance;
} rfc_outlook;

/* Densities of process noise, and the variance of gusts. */
typedef struct {
    rfc_real velocity, bias, wind, gust;
} rfc_process_noise;

static inline rfc_real variance_of(const rfc_filter *f, int state) { return f->covariance.at[state][state]; }

static void rfc_filter_start(rfc_filter *f, const rfc_air *air);
static void rfc_filter_forget_wind(rfc_filter *f);
static void rfc_filter_forget_airframe(rfc_filter *f, const rfc_air *air);
static void rfc_filter_forget_heading(rfc_filter *f);
static void rfc_filter_place(rfc_filter *f, const rfc_motion *unstepped, const rfc_outlook *where);
static void rfc_filter_shift(rfc_filter *f, rfc_plane by_m);
/* The position may be wrong by `metres`, and the velocity by `mps` in a way that drag would take for wind. */
static void rfc_filter_doubt(rfc_filter *f, rfc_plane metres, rfc_plane mps);
/* The part of the process noise that goes with how well this filter has fitted. */
static rfc_process_noise rfc_filter_noise(const rfc_filter *f, rfc_real effort);
/* How well it knows the drag that a steady wind gives at its present velocity. */
static rfc_real rfc_filter_steady_variance(const rfc_filter *f, rfc_plane heading);
static void rfc_filter_step(rfc_filter *f, const rfc_motion *motion, const rfc_inertial *in, const rfc_air *air,
                            bool trusts_autopilot);
/* Uses the knowledge that the vehicle stands still. Returns whether that shows the filter to have been wrong. */
static bool rfc_filter_rest(rfc_filter *f);
static inline void rfc_filter_look(const rfc_filter *f, const rfc_motion *unstepped, rfc_outlook *now);
/* The acceleration, averaged over the receiver's latency. */
static rfc_plane rfc_filter_lagged(const rfc_filter *f, const rfc_inertial *in);
static void rfc_filter_expect(const rfc_filter *f, const rfc_motion *unstepped, const rfc_inertial *in, rfc_real age_s,
                              rfc_real latency_s, rfc_outlook *report);
static void rfc_filter_fuse(rfc_filter *f, const rfc_inertial *in, const rfc_fix *fix, rfc_real latency_s);
#ifndef RFC_NO_EXTRA_SENSORS
/* Uses an odometer's velocity, and adds to the position's variance what that measurement cannot show. */
static void rfc_filter_guide(rfc_filter *f, rfc_plane velocity_mps, rfc_real variance, rfc_real position_variance);
/* Takes back a change of velocity, which may have reached the bias too. */
static void rfc_filter_slow(rfc_filter *f, rfc_plane by_mps);
#endif
#ifndef RFC_NO_CALIBRATION
/* Starts from what earlier flights showed; zero stands for nothing. `spread` is a share of the coefficient. */
static void rfc_filter_recall(rfc_filter *f, rfc_real drag_per_s, rfc_real spread, rfc_real drag_misfit,
                              rfc_plane trim);
#endif

static void rfc_witnesses_feed(rfc_witness *witnesses, const rfc_motion *motion);
static void rfc_witnesses_step(rfc_witness *witnesses, const rfc_inertial *in, const rfc_air *air, bool resting);
/* Copies the estimate over the oldest when its turn has come, or over all. */
static void rfc_witnesses_renew(rfc_witness *witnesses, const rfc_filter *estimate, rfc_real heading_unproven,
                                bool all);
static void rfc_witnesses_shift(rfc_witness *witnesses, rfc_plane by_m);
/* The youngest that is older than `age_us`, or else the oldest. */
static const rfc_witness *rfc_witnesses_before(const rfc_witness *witnesses, uint32_t age_us);
static void rfc_witness_expect(const rfc_witness *witness, const rfc_inertial *in, rfc_real age_s, rfc_real latency_s,
                               rfc_outlook *report);

#endif
