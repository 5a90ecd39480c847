/* The layout of rfc_monitor. It is here only so that callers can allocate one: every member is private. */
#ifndef RFC_MONITOR_STATE_H
#define RFC_MONITOR_STATE_H

#include "rfc_types.h"

#define RFC_FILTER_STATES 8
#define RFC_WITNESSES 2

/* A horizontal vector, used as the complex number north + i east. Multiplying by a unit one turns clockwise. */
typedef struct {
    rfc_real n, e;
} rfc_plane;

typedef struct {
    rfc_real x, y, z;
} rfc_vector;

typedef struct {
    rfc_real w;
    rfc_vector v;
} rfc_quaternion;

/* A Hermitian matrix: for i < j, entry (i, j) is at[i][j] + i at[j][i]. */
typedef struct {
    rfc_real at[RFC_FILTER_STATES][RFC_FILTER_STATES];
} rfc_covariance;

/* What has been sensed over some time. */
typedef struct {
    rfc_real elapsed_s;
    rfc_plane gained_mps;
    rfc_real gained_variance;
    rfc_plane drag_sum_mps2;
    rfc_real drag_samples;
    rfc_real drag_variance; /* of drag_sum_mps2 */
    rfc_real drag_overlap;  /* its covariance with gained_mps */
    rfc_plane nudge_mps2;   /* how far attitude corrections moved the sensed acceleration */
    rfc_real yaw_variance;
    rfc_real blind_s;
} rfc_motion;

typedef struct {
    rfc_plane x[RFC_FILTER_STATES];
    rfc_covariance covariance;
    rfc_motion owed;          /* what it has still to step through */
    rfc_real usual_misfit;    /* velocity_misfit over a longer time: the quality of this vehicle's sensors */
    rfc_real velocity_misfit; /* recent mean square of the GPS velocity innovation */
    rfc_real drag_misfit;     /* recent mean square of the drag that steady wind does not explain */
    rfc_real coasted_s;
} rfc_filter;

/* An acceleration that is sampled at its own rate and held in between. */
typedef struct {
    rfc_plane value_mps2;
    rfc_real roughness; /* mean square of the change from sample to sample */
    rfc_real age_s;
} rfc_channel;

typedef struct {
    rfc_quaternion body_to_earth;
    rfc_vector rate_radps;
    rfc_vector rate_bias_radps;
    rfc_real followed_s;
    rfc_real wander; /* mean square of the tilt between gyro and autopilot */
    bool from_gyro;  /* the gyro has carried it without a gap since it was last copied from the autopilot */
} rfc_attitude;

typedef struct {
    rfc_channel thrust;
    rfc_channel drag;
    rfc_motion motion;
    rfc_plane heading;
    rfc_plane lagged_mps2[2]; /* acceleration through two lags, as a late receiver shows it */
    rfc_real drag_down_mps2;
    rfc_real interval_s;
    rfc_real still_s;
    rfc_real activity; /* recent mean square of the acceleration */
    rfc_real usual_activity;
    rfc_real noise_rate; /* recent growth of velocity variance from sampling */
    bool upright;
} rfc_inertial;

typedef struct {
    int32_t lat_e7, lon_e7;
    rfc_plane metres_per_unit;
} rfc_frame;

/* The latest usable fix, and what has been learned of the receiver. */
typedef struct {
    rfc_plane position_m;
    rfc_plane velocity_mps;
    rfc_real age_s;
    rfc_real interval_s;
    rfc_real latency_s;
    rfc_real accuracy_m;
    rfc_real offset_m;
    bool has_velocity;
    bool flagged;
} rfc_receiver;

typedef struct {
    rfc_plane slip_m;
    rfc_plane slip_mps;
    rfc_plane slow_velocity_mps;
    rfc_plane felt_mps;
    rfc_plane steady_bias_mps2;
    rfc_plane unfelt_mps;
    rfc_plane manoeuvre_mps;
    rfc_plane drag_mps2;
    rfc_plane earlier_drag_mps2;
    rfc_plane earlier_velocity_mps;
    rfc_real felt_variance;
    rfc_plane creep_m;
    rfc_plane creep_mps;
    rfc_real unfelt_power;
    rfc_real step_power;
    rfc_real slip_variance;
    rfc_real altitude_offset_m;
    rfc_real moving_s;
    rfc_real cusum;
    rfc_real statistic;
    bool has_altitude_offset;
} rfc_detector;

typedef struct {
    rfc_real baro_m;
    rfc_real baro_age_s;
    rfc_real ground_m;
    rfc_real airspeed_mps;
    uint64_t airborne_us;
    uint8_t kind;
    uint8_t said_airborne;
    bool armed;
    bool airborne;
    bool has_flown;
    bool has_ground;
} rfc_vehicle;

typedef struct {
    uint8_t state;
    uint8_t test;
    bool needs_operator;
    bool asked;
    bool began_off_duty;
    bool set_down;
    rfc_real handled_s; /* of an outage, the time spent disarmed and moving */
    rfc_real heard_s;   /* of an outage, the time with IMU data */
    rfc_real unheard_s; /* and the time without */
    rfc_plane spoof_m;  /* the offset that GPS is thought to carry */
    rfc_real slack_m;   /* how well that is known */
    rfc_real worst_symptom;
    rfc_real in_state_s;
    rfc_real sound_s;     /* for how long GPS has looked fit to be used again */
    rfc_real plausible_s; /* for how long it has been neither fit nor provably wrong */
    rfc_real bound_m;
    rfc_real escape_s;
} rfc_trust;

typedef struct {
    uint32_t events;
    bool paper_rules;
    bool aided;
    rfc_real tolerance_m;
    rfc_real launch_radius_m;
    int32_t launch_lat_e7, launch_lon_e7;
    uint64_t now_us, imu_us, attitude_us, gps_us; /* the last three are one more than the time; 0: never */
    rfc_trust trust;
    rfc_vehicle vehicle;
    rfc_receiver receiver;
    rfc_frame frame;
    rfc_detector detector;
    rfc_inertial inertial;
    rfc_attitude attitude;
    /* The large members come last: a Cortex-M loads a float in one instruction only from the first 1,020 bytes. */
    rfc_filter estimate;
    rfc_filter witnesses[RFC_WITNESSES];
} rfc_monitor;

#endif
