/* The sensor models: what each sensor measures, how it errs when honest, and whether it is healthy.
 * A function that returns uint32_t returns the rfc_event bits of the trouble that it sees. */
#ifndef RFC_SENSORS_H
#define RFC_SENSORS_H

#include "../monitor/constants.h"
#include "../rfc_monitor.h"

static void rfc_imu_start(rfc_imu *imu);
static uint32_t rfc_imu_sample(rfc_imu *imu, rfc_vector force_mps2, rfc_vector rate_radps, uint32_t step_us,
                               bool airborne);
/* `down` is the earth's down axis in the body's axes, by the autopilot's attitude. With `may_turn`, that may be the
 * view of a hovering tailsitter. */
static void rfc_imu_check_axes(rfc_imu *imu, rfc_vector down, uint32_t step_us, bool attitude_current,
                               bool may_turn);
/* 1 where vibration starts to spoil the sums. */
static rfc_real rfc_imu_shaking(const rfc_imu *imu);
/* The square of the vertical acceleration. */
static rfc_real rfc_imu_heave(const rfc_imu *imu);
static bool rfc_imu_misaligned(const rfc_imu *imu);
SHARED bool rfc_imu_carries_attitude(const rfc_imu *imu);
/* From 0 on a companion link or an onboard log to 1 on a telemetry radio. */
static rfc_real rfc_imu_coarseness(const rfc_imu *imu);

/* What other sensors say of the moment of a fix. */
typedef struct {
    rfc_plane expected_mps;
    rfc_real activity; /* mean square of the acceleration */
    rfc_real coarseness;
    uint32_t age_us; /* of the fix */
    bool shocked;
    bool tumbled; /* the antenna does not face the sky */
    bool armed;
} rfc_circumstances;

/* A usable fix as a measurement. */
typedef struct {
    rfc_plane position_m;
    rfc_plane velocity_mps;
    rfc_plane moved_m;          /* since the fix before */
    rfc_plane step_m;           /* the part of that which the velocities do not explain */
    rfc_real scatter;           /* how many times more than at its best an honest position scatters now */
    rfc_real timing_variance;   /* of the step, from time stamps that jitter */
    rfc_real unseen_variance;   /* of the step, from turns between the fixes */
    rfc_real velocity_variance; /* beyond the receiver's usual noise */
    rfc_real timing_s;
    rfc_real altitude_m;
    rfc_real age_s;
    uint32_t interval_us;
    bool has_velocity;
    bool has_altitude;
} rfc_fix;

static void rfc_receiver_start(rfc_receiver *receiver);
static void rfc_receiver_resume(rfc_receiver *receiver, const rfc_monitor_status *saved);
static void rfc_receiver_pass(rfc_receiver *receiver, uint32_t step_us);
static uint32_t rfc_receiver_flag(rfc_receiver *receiver, bool flagged);
static bool rfc_receiver_usable(const rfc_gps *report);
static bool rfc_receiver_silent(const rfc_receiver *receiver, rfc_real coarseness);
/* Completes a fix whose position_m and moved_m are set. */
static uint32_t rfc_receiver_measure(rfc_receiver *receiver, const rfc_gps *report, const rfc_circumstances *around,
                                     rfc_fix *fix);
/* From a believed fix. `jerk_mps2` is the part of the acceleration that is new. */
static void rfc_receiver_learn(rfc_receiver *receiver, const rfc_gps *report, const rfc_fix *fix,
                               rfc_plane residual_mps, rfc_plane jerk_mps2);
static rfc_real rfc_receiver_timing_s(rfc_real coarseness);

static inline rfc_real rfc_possible_latency_s(rfc_real latency_s)
{
    return clamp(latency_s, LATENCY_S / 5, 4 * LATENCY_S);
}

static inline void rfc_receiver_recall(rfc_receiver *receiver, rfc_real latency_s)
{
    receiver->latency_s = latency_s > 0 ? rfc_possible_latency_s(latency_s) : receiver->latency_s;
}

static void rfc_barometer_pass(rfc_barometer *barometer, uint32_t step_us);
/* Returns whether it stepped as no vehicle can. */
static bool rfc_barometer_sample(rfc_barometer *barometer, rfc_real altitude_m, const rfc_vehicle *vehicle);
static bool rfc_barometer_current(const rfc_barometer *barometer);

/* How the filter is to treat the reading of the air. */
typedef struct {
    rfc_real drag_variance, trim_variance; /* at the start */
    rfc_real trim_noise, reading_noise;    /* densities */
    rfc_real shared;                       /* the share of the accelerometer's noise that is in the reading */
} rfc_air_model;

static void rfc_air_review(rfc_air *air, const rfc_vehicle *vehicle);
static void rfc_air_sample(rfc_air *air, rfc_real airspeed_mps, bool fast_link);
static rfc_air_model rfc_air_model_of(const rfc_air *air);
/* An acceleration in proportion to the airspeed, and against it. */
static rfc_plane rfc_air_reading(const rfc_air *air, rfc_plane drag_mps2, rfc_plane heading);

static void rfc_vehicle_resume(rfc_vehicle *vehicle, bool has_flown);
static void rfc_vehicle_pass(rfc_vehicle *vehicle, uint64_t step_us);
static void rfc_vehicle_report(rfc_vehicle *vehicle, rfc_vehicle_kind kind, bool armed, rfc_airborne airborne);
static uint32_t rfc_vehicle_review(rfc_vehicle *vehicle, const rfc_imu *imu, const rfc_barometer *barometer,
                                   rfc_real speed_mps, bool imu_current);
/* Not flying and not about to. Planes stay armed on the ground. */
static bool rfc_vehicle_off_duty(const rfc_vehicle *vehicle);

#endif
