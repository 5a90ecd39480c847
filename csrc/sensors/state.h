/* Private: what the sensor models remember. Vibration and spin are mean squares. */
#ifndef RFC_SENSORS_STATE_H
#define RFC_SENSORS_STATE_H

#include "../monitor/geometry.h"

/* cffi begin */

typedef struct {
    rfc_vector force_mps2, rate_radps; /* the latest, in the axes of the autopilot's attitude */
    rfc_vector brief_force_mps2, recent_force_mps2, brief_rate_radps;
    rfc_real interval_s;
    rfc_real vibration;
    rfc_real flight_vibration;
    rfc_real spin;
    rfc_real upward[2]; /* the share of the force that points up: as it is read, and if it were read the other way */
    uint32_t steady_us; /* without a turn or a push */
    uint32_t shock_us;  /* left of the time for which a shock counts */
    uint32_t askew_us;  /* left of the time for which a tilt between it and the attitude counts */
    bool compared;      /* `upward` is current */
    bool tailsitter;    /* the attitude is that of a nose that points up */
} rfc_imu;

typedef struct {
    int32_t lat_e7, lon_e7; /* of the latest usable fix */
    rfc_plane velocity_mps;
    rfc_plane course_mps; /* the latest velocity that was reported and not zero */
    rfc_real interval_s;
    rfc_real latency_s;
    rfc_real accuracy_m;
    rfc_real misled_m;  /* how far a held course has lately pointed the wrong way */
    uint32_t unsettled_us; /* left of the time for which it is rough */
    uint32_t age_us;
    bool has_velocity;
    bool flagged;
} rfc_receiver;

typedef struct {
    rfc_real altitude_m;
    rfc_real brief_altitude_m;
    rfc_real climb_mps;
    rfc_real ground_m;
    uint32_t age_us;
    bool has_altitude;
} rfc_barometer;

typedef struct {
    rfc_real airspeed_mps;
    uint8_t pitot_steps; /* left of the filter's steps for which that is current */
    bool winged;         /* the airspeed along the heading is read, and not rotor drag */
    bool usable;
} rfc_air;

typedef struct {
    uint64_t airborne_us;
    uint8_t kind;
    uint8_t said_airborne;
    bool armed;
    bool airborne;
    bool has_flown;
    bool resting; /* by the IMU, it stands still */
} rfc_vehicle;

/* cffi end */

#endif
