/* Private: what the parts that navigate remember. */
#ifndef RFC_NAVIGATION_STATE_H
#define RFC_NAVIGATION_STATE_H

#include "../monitor/geometry.h"

/* cffi begin */

#define RFC_FILTER_STATES 8
#define RFC_WITNESSES 2

typedef struct {
    rfc_quaternion body_to_earth;
    rfc_quaternion reported;
    rfc_vector rate_radps;
    rfc_vector rate_bias_radps;
    rfc_plane gyro_swing_rad, reported_swing_rad; /* the latest roll and pitch of the body, by each source */
    rfc_real swing_power, swing_match;            /* running means: the lesser square, and the product */
    rfc_real followed_s;
    rfc_real wander; /* mean square of the tilt between gyro and autopilot */
    bool from_gyro;  /* the gyro has carried it without a gap since it was last copied from the autopilot */
} rfc_attitude;

/* What has been sensed over some time. All members add up. */
typedef struct {
    rfc_plane delta_velocity_mps;
    rfc_plane tilt_correction_mps2; /* how far corrections of the attitude moved the sensed acceleration */
    rfc_plane air_mps;              /* the reading of the air, times air_s */
    rfc_real air_s;
    rfc_real air_variance; /* of air_mps from vibration, which is in velocity_variance too */
    rfc_real velocity_variance, bias_variance, heading_variance, wind_variance;
    rfc_real blind_s;
    uint32_t elapsed_us;
} rfc_motion;

/* An acceleration that is sampled at its own rate and held in between. */
typedef struct {
    rfc_plane value_mps2;
    rfc_real roughness; /* mean square of its change */
    uint32_t age_us;
} rfc_channel;

typedef struct {
    rfc_channel thrust, drag;
    rfc_motion motion;                       /* since the last step */
    rfc_plane drag_sum_mps2, body_sum_mps2;  /* the same drag, in the earth's axes and in the body's */
    rfc_real samples;
    rfc_plane body_drag_mps2;                /* its mean over the last step */
    rfc_plane heading;
    rfc_plane lagged_mps2[2];                /* acceleration through two lags, as a late receiver shows it */
    rfc_real drag_down_mps2;
    rfc_real activity, usual_activity;       /* mean squares of the acceleration */
    rfc_real velocity_noise, bias_noise, wind_noise; /* recent densities of the variances of `motion` */
    uint32_t hold_us;      /* for how long a sample of drag stands */
    uint32_t set_aside_us; /* for how long the IMU has been heard and not used */
    bool upright;
} rfc_inertial;

/* A Hermitian matrix: for i < j, entry (i, j) is at[i][j] + i at[j][i]. */
typedef struct {
    rfc_real at[RFC_FILTER_STATES][RFC_FILTER_STATES];
} rfc_covariance;

typedef struct {
    rfc_plane x[RFC_FILTER_STATES];
    rfc_covariance covariance;
    rfc_real velocity_misfit, usual_misfit; /* mean squares of the GPS velocity innovation */
    rfc_real drag_misfit;                   /* mean square of the drag that steady wind does not explain */
    rfc_plane air_residual_mps2;            /* and its recent mean */
    rfc_plane undone_mps2;                  /* of the autopilot's corrections, since it was last trusted */
    uint32_t coasted_us;                    /* since it last used GPS */
    bool at_rest;                           /* the position stands for the next step */
    bool disputed;                          /* GPS was refused for disagreeing with the IMU, which may be at fault */
} rfc_filter;

typedef struct {
    rfc_motion pending; /* what it has still to step through */
    rfc_plane start_mps; /* its velocity when it was renewed */
    rfc_plane coasted_m; /* how far it has gone beyond what that velocity explains */
    rfc_real heading_unproven;
    rfc_filter filter;
} rfc_witness;

typedef struct {
    int32_t lat_e7, lon_e7;
    rfc_plane metres_per_unit;
} rfc_frame;

/* cffi end */

#endif
