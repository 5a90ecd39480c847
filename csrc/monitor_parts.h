/* How the parts of the monitor call each other. Private. */
#ifndef RFC_MONITOR_PARTS_H
#define RFC_MONITOR_PARTS_H

#include "monitor_math.h"
#include "monitor_tuning.h"
#include "rfc_monitor.h"

/* The filter's states. Its model is at the top of monitor_filter.c. */
enum { POSITION, VELOCITY, BIAS, WIND, GUST, TRIM, DRAG, TURN };

/* The states of trust. The machine is at the top of monitor_trust.c. */
enum { WAITING, TRUSTED, UNCHECKED, LOST, ALARMED };

static inline bool coasting(const rfc_monitor *m) { return m->trust.state >= LOST; }
static inline bool is_plane(const rfc_monitor *m) { return m->vehicle.kind == RFC_VEHICLE_FIXED_WING; }
static inline bool slow_link(const rfc_monitor *m) { return m->inertial.interval_s > FAST_INTERVAL_S; }
static inline bool parked(const rfc_monitor *m) { return !m->vehicle.armed && m->inertial.still_s > STILL_AFTER_S; }
static inline rfc_real variance_of(const rfc_filter *f, int state) { return f->covariance.at[state][state]; }

/* The autopilot says that it stands on the ground. A plane's word for that is not good enough. */
static inline bool grounded(const rfc_monitor *m)
{
    const rfc_vehicle *vehicle = &m->vehicle;
    return vehicle->kind == RFC_VEHICLE_MULTICOPTER ? !vehicle->armed || vehicle->said_airborne == RFC_AIRBORNE_NO
                                                    : parked(m);
}

/* The age of the older of drag and thrust: both are needed. */
static inline rfc_real inertial_age_s(const rfc_monitor *m)
{
    return most(m->inertial.drag.age_s, m->inertial.thrust.age_s);
}

/* Planes stay armed while they are carried about. */
static inline bool off_duty(const rfc_monitor *m) { return !m->vehicle.armed || (is_plane(m) && !m->vehicle.airborne); }

/* A usable fix in the local frame. */
typedef struct {
    rfc_plane position_m;
    rfc_plane velocity_mps; /* the estimate's own, if the receiver gave none */
    rfc_real altitude_m;
    rfc_real age_s;
    rfc_real interval_s; /* since the usable fix before it */
    bool has_velocity;
    bool has_altitude;
    bool outside_launch_area;
} rfc_fix;

/* Where a filter puts the vehicle at some moment, or what it expects the receiver to report. */
typedef struct {
    rfc_plane position_m;
    rfc_plane velocity_mps;
    rfc_real position_variance;
    rfc_real velocity_variance;
} rfc_outlook;

/* How fast each state's variance grows; for the gust, its steady variance. */
typedef struct {
    rfc_real velocity, bias, wind, gust;
} rfc_noise;

/* What the detector makes of one fix. */
typedef struct {
    rfc_real ratio[RFC_TEST_LAUNCH_AREA + 1]; /* each test over its threshold */
    rfc_test worst;
    rfc_plane step_m; /* movement since the last fix that velocity does not explain */
    rfc_real step_limit_m;
    rfc_real altitude_error_m;
} rfc_evidence;

/* A fix beside the estimate that has coasted without it. */
typedef struct {
    rfc_plane offset_m;
    rfc_real distance_m;
    rfc_real bound_m;
    rfc_real speed_error_mps;
    bool fits;     /* position and velocity are within what the coasting can have lost */
    bool can_tell; /* whatever offset could hide in that uncertainty is small enough to accept */
} rfc_comparison;

/* monitor_frame.c: latitude and longitude to metres and back. */
void rfc_frame_place(rfc_frame *frame, int32_t lat_e7, int32_t lon_e7);
rfc_plane rfc_frame_to_local(const rfc_frame *frame, int32_t lat_e7, int32_t lon_e7);
void rfc_frame_to_global(const rfc_frame *frame, rfc_plane position_m, int32_t *lat_e7, int32_t *lon_e7);
void rfc_frame_follow(rfc_monitor *m);

/* monitor_attitude.c: an attitude of the monitor's own. */
void rfc_attitude_turn(rfc_monitor *m, rfc_vector rate_radps, rfc_real step_s);
void rfc_attitude_follow(rfc_monitor *m, rfc_quaternion reported, rfc_real age_s, rfc_real step_s);
void rfc_attitude_level(rfc_monitor *m, rfc_real step_s);

/* monitor_inertial.c: samples at any rate to horizontal motion. */
rfc_real rfc_inertial_blind_noise(const rfc_monitor *m);
void rfc_inertial_pass(rfc_monitor *m, rfc_real step_s);
void rfc_inertial_sense(rfc_monitor *m, rfc_vector force_mps2, rfc_real step_s);
void rfc_inertial_lean(rfc_monitor *m);
void rfc_inertial_close_step(rfc_monitor *m);

/* monitor_filter.c: the estimator. */
void rfc_filter_start(rfc_filter *f, const rfc_monitor *m);
void rfc_filter_place(rfc_filter *f, const rfc_monitor *m, const rfc_outlook *where);
void rfc_filter_doubt(rfc_filter *f, rfc_plane metres, rfc_plane mps);
rfc_plane rfc_filter_drag(const rfc_monitor *m, const rfc_motion *motion);
void rfc_filter_forget_air(rfc_filter *f, const rfc_monitor *m, bool new_airframe);
void rfc_filter_noise(const rfc_filter *f, const rfc_monitor *m, rfc_real effort, bool trusts_autopilot,
                      rfc_noise *noise);
void rfc_filter_step(rfc_filter *f, const rfc_monitor *m, bool trusts_autopilot);
void rfc_filter_look(const rfc_filter *f, const rfc_monitor *m, rfc_outlook *now);
rfc_plane rfc_filter_lagged(const rfc_filter *f, const rfc_monitor *m);
void rfc_filter_expect(const rfc_filter *f, const rfc_monitor *m, rfc_real age_s, rfc_outlook *report);
void rfc_filter_fuse(rfc_monitor *m, const rfc_fix *fix);

/* monitor_witness.c: copies of the estimate that recent GPS has not touched. */
void rfc_witness_step(rfc_monitor *m);
void rfc_witness_renew(rfc_monitor *m, bool all);
void rfc_witness_fall_back(rfc_monitor *m, const rfc_fix *fix, rfc_test test);

/* monitor_detector.c: the tests. */
void rfc_detector_restart(rfc_monitor *m);
void rfc_detector_examine(rfc_monitor *m, const rfc_fix *fix, rfc_evidence *evidence);
rfc_real rfc_detector_cusum(rfc_monitor *m, const rfc_fix *fix);

/* monitor_test_position.c and monitor_test_velocity.c: the two tests with a long memory. */
void rfc_test_position(rfc_monitor *m, const rfc_fix *fix, rfc_evidence *evidence);
void rfc_test_velocity_restart(rfc_monitor *m);
void rfc_test_velocity_feel(rfc_monitor *m);
void rfc_test_velocity(rfc_monitor *m, const rfc_fix *fix, rfc_evidence *evidence);

/* monitor_recovery.c: whether GPS may be believed again. */
void rfc_recovery_compare(const rfc_monitor *m, const rfc_fix *fix, rfc_comparison *c);
bool rfc_recovery_carried(const rfc_monitor *m);
bool rfc_recovery_returned(const rfc_monitor *m, const rfc_comparison *c);
bool rfc_recovery_ended(rfc_monitor *m, const rfc_evidence *evidence, const rfc_comparison *c);

/* monitor_trust.c: the mode. */
void rfc_trust_pass(rfc_monitor *m, rfc_real step_s);
void rfc_trust_judge(rfc_monitor *m, const rfc_fix *fix);
void rfc_trust_adopt(rfc_monitor *m);
void rfc_trust_resume(rfc_monitor *m, bool alarmed);

/* monitor_escape.c: the error bound and the escape time. */
rfc_real rfc_escape_radius(const rfc_monitor *m, rfc_real position_variance);
void rfc_escape_update(rfc_monitor *m, rfc_real step_s);

/* monitor_vehicle.c: whether it flies. */
void rfc_vehicle_review(rfc_monitor *m);
void rfc_vehicle_baro(rfc_monitor *m, rfc_real altitude_m);

#endif
