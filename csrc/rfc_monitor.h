/* The flight monitor: sensor samples in; mode, position, error bound and escape time out.
 *
 *     static rfc_monitor monitor;
 *     rfc_monitor_config config = rfc_monitor_defaults();
 *     rfc_monitor_init(&monitor, &config);
 *     ...hand over each sample as it comes; then, whenever you like:
 *     rfc_monitor_read(&monitor, &status);
 *
 * The caller owns all state, and a copy of an rfc_monitor is an independent monitor. No call allocates, blocks,
 * recurses or reads a clock, and every loop has a fixed bound. Calls on one monitor must not overlap. Pointers must
 * not be null. A call that returns anything but RFC_OK has changed nothing.
 *
 * Units are SI. Body axes are forward, right, down. `time_us` is the autopilot's time since boot, below 2^62. It must
 * rise within each kind of sample; one kind may trail another by up to 5 s. After a reboot, call rfc_monitor_init.
 *
 * A firmware can leave parts out. Define each of these for every file that includes this, or for none:
 *     RFC_NO_PAPER           the paper's rules
 *     RFC_NO_EXTRA_SENSORS   flow, range, odometry and the second receiver
 *     RFC_NO_CALIBRATION     what is kept between flights
 */
#ifndef RFC_MONITOR_H
#define RFC_MONITOR_H

#include "monitor/state.h"
#include "rfc_types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* cffi begin */

typedef struct {
    rfc_real tolerance_m;     /* the error that the escape time counts down to; 0.1 to 100,000 */
    rfc_real launch_radius_m; /* before the first flight, fixes must lie this near the launch point; 0: anywhere */
    int32_t launch_lat_e7;
    int32_t launch_lon_e7;
    bool paper_rules;   /* run the estimator of rfc_estimator.h instead: a baseline, costlier and not for flight */
    bool strict_return; /* take GPS back only where under 80 m could hide; otherwise leave it to the operator */
} rfc_monitor_config;

/* One raw report of the receiver, never a fused position. Zero it, then fill in what the receiver gives. */
typedef struct {
    int32_t lat_e7; /* 1e-7 degrees */
    int32_t lon_e7;
    rfc_real altitude_m;
    rfc_real north_mps; /* at most 1,000 */
    rfc_real east_mps;
    rfc_real hdop;       /* 0: unknown */
    rfc_real accuracy_m; /* 0: unknown. It can widen the error bound, but no test of a believed fix. */
    uint8_t satellites;  /* 0: unknown */
    bool has_fix;        /* a 3D fix; without one, the rest is ignored */
    bool has_altitude;
    bool has_velocity;
    bool spoofing_flag; /* the receiver's own suspicion: it sharpens the tests */
} rfc_gps;

/* One report of visual or lidar odometry that no GPS has touched. Zero it, then fill in what the sensor gives.
 * Its frame is level, with y to the right of x, and may have any origin and heading. */
typedef struct {
    uint64_t source_us; /* by the sensor's own clock; 0: unknown */
    rfc_real x_m, y_m;  /* at most 10,000 km */
    rfc_real x_mps, y_mps;
    rfc_real yaw_rad; /* the heading of the body in that frame, within 7 rad of zero */
    uint8_t resets;   /* changes whenever the frame does */
    bool has_position;
    bool has_velocity;
    bool has_yaw;
    bool lost; /* it does not track; the rest is ignored */
} rfc_odometry;

typedef enum { RFC_VEHICLE_UNKNOWN = 0, RFC_VEHICLE_MULTICOPTER = 1, RFC_VEHICLE_FIXED_WING = 2 } rfc_vehicle_kind;

typedef enum { RFC_AIRBORNE_UNKNOWN = 0, RFC_AIRBORNE_NO = 1, RFC_AIRBORNE_YES = 2 } rfc_airborne;

/* Why the mode is emergency. */
typedef enum { RFC_CAUSE_NONE = 0, RFC_CAUSE_ALARM = 1, RFC_CAUSE_GPS_LOST = 2, RFC_CAUSE_IMU_LOST = 3 } rfc_cause;

/* What raised an alarm. Later releases may add values. */
typedef enum {
    RFC_TEST_JUMP = 0,        /* the position stepped */
    RFC_TEST_SLIP = 1,        /* the position moves otherwise than GPS velocity says */
    RFC_TEST_VELOCITY = 2,    /* the velocity changed and the IMU felt nothing of it */
    RFC_TEST_DRIFT = 3,       /* GPS left an estimate that recent GPS has not touched */
    RFC_TEST_ALTITUDE = 4,    /* the altitude stepped and the barometer did not */
    RFC_TEST_STANDSTILL = 5,  /* GPS moves while the vehicle stands disarmed and still */
    RFC_TEST_LAUNCH_AREA = 6, /* the fix lies outside the launch area */
    RFC_TEST_RETURN = 7,      /* GPS came back from an outage where the vehicle cannot be */
    RFC_TEST_RESUMED = 8,     /* the alarm was raised before rfc_monitor_resume */
    RFC_TEST_CUSUM = 9,       /* the paper's test, with paper_rules */
    RFC_TEST_FLOW = 10,       /* GPS parted from optical flow */
    RFC_TEST_ODOMETRY = 11,   /* or from odometry */
    RFC_TEST_RECEIVERS = 12   /* the receiver that is not in use failed; it has a ratio, but raises no alarm */
} rfc_test;

/* Bits of rfc_monitor_take_events, in the order in which they can happen in one call, except that the IMU may be lost
 * again after a recovery. Later releases may add bits. */
typedef enum {
    RFC_EVENT_GPS_LOST = 1,
    RFC_EVENT_IMU_LOST = 2,
    RFC_EVENT_ALARM = 4,
    RFC_EVENT_RECOVERED = 8,
    RFC_EVENT_NEEDS_OPERATOR = 16,
    RFC_EVENT_MOVED_ON_GROUND = 32, /* the fix stepped while disarmed, and the new one was accepted */
    RFC_EVENT_RECEIVER_FLAG = 64,
    /* Honest trouble, which widens the error bound. Each is told once between one arming and the next. */
    RFC_EVENT_IMU_VIBRATION = 128,
    RFC_EVENT_IMU_SHOCK = 256,      /* an impact, a tumble, or clipping */
    RFC_EVENT_IMU_AXES = 512,       /* the IMU and the attitude do not share their axes; the IMU is set aside */
    RFC_EVENT_ATTITUDE_STEP = 1024, /* the autopilot's roll or pitch left the gyro's */
    RFC_EVENT_HEADING_STEP = 2048,  /* its heading did */
    RFC_EVENT_LANDED_UNNOTICED = 4096,
    RFC_EVENT_COURSE_HELD = 8192,    /* the receiver repeats its last course while the vehicle moves otherwise */
    RFC_EVENT_POSITION_ROUGH = 16384, /* its position stepped by metres, though too little for an alarm */
    /* A sensor no longer counts, and rfc_monitor_sensors says why. Each reason is told once in the same way. */
    RFC_EVENT_GPS_SET_ASIDE = 32768,
    RFC_EVENT_SECOND_GPS_SET_ASIDE = 65536,
    RFC_EVENT_FLOW_SET_ASIDE = 131072,
    RFC_EVENT_ODOMETRY_SET_ASIDE = 262144,
    /* The calibration no longer fits: all of it, or a part, which is learned afresh. */
    RFC_EVENT_VEHICLE_CHANGED = 524288,
    RFC_EVENT_PAYLOAD_CHANGED = 1048576,
    RFC_EVENT_RECEIVER_CHANGED = 2097152
} rfc_event;

typedef enum {
    RFC_SENSOR_IMU = 0, /* with drag or airspeed */
    RFC_SENSOR_GPS = 1,
    RFC_SENSOR_SECOND_GPS = 2,
    RFC_SENSOR_FLOW = 3,
    RFC_SENSOR_ODOMETRY = 4,
    RFC_SENSOR_RANGE = 5
} rfc_sensor;

typedef enum {
    RFC_HEALTH_UNHEARD = 0,
    RFC_HEALTH_UNPROVEN = 1, /* it has not yet agreed for long enough */
    RFC_HEALTH_HEALTHY = 2,
    RFC_HEALTH_BLIND = 3,     /* no fix, no texture, out of range, or silent */
    RFC_HEALTH_DISAGREES = 4, /* as over moving water */
    RFC_HEALTH_TURNED = 5,    /* it is mounted the wrong way */
    RFC_HEALTH_WRONG_SCALE = 6
} rfc_health;

typedef struct {
    rfc_health health;
    rfc_real escape_time_s; /* on the IMU and this sensor alone; 0 if it cannot navigate */
} rfc_sensor_status;

typedef struct {
    rfc_sensor_status of[8]; /* by rfc_sensor */
    rfc_sensor receiver;     /* the one in use */
} rfc_sensors;

/* What is known of one vehicle. 0 stands for what no flight has shown yet. Store it by name: it may grow. */
typedef struct {
    rfc_vehicle_kind kind;
    rfc_real airborne_s; /* that it rests on */
    rfc_real drag_per_s;
    rfc_real drag_noise_mps2;
    rfc_real bias_forward_mps2, bias_right_mps2;
    rfc_real vibration_mps2;
    rfc_real imu_interval_s;
    rfc_real gps_interval_s;
    rfc_real gps_latency_s;
    rfc_real gps_noise_mps;
    rfc_real flow_scale;
} rfc_calibration;

typedef struct {
    uint64_t time_us; /* the latest time seen */
    rfc_mode mode;
    rfc_cause cause;
    rfc_test alarm_test; /* of the latest alarm */
    int32_t lat_e7;      /* the monitor's own estimate, if has_position */
    int32_t lon_e7;
    rfc_real north_mps;
    rfc_real east_mps;
    rfc_real wind_north_mps;
    rfc_real wind_east_mps;
    rfc_real statistic;     /* the largest of the tests; 1 is the alarm threshold */
    rfc_real error_bound_m; /* the 99% radius of the horizontal error */
    rfc_real escape_time_s; /* until that radius reaches the tolerance, from now on without GPS; at most 3,600 */
    rfc_real gps_offset_m;  /* between the latest fix and the estimate */
    rfc_real airborne_s;
    bool has_position;
    bool airborne;
    bool needs_operator; /* GPS cannot be told from a spoof; see rfc_monitor_accept_gps */
    rfc_real hidden_offset_m; /* how large an offset could hide in GPS as it was last taken back; 0 before that */
    rfc_real ratios[16];      /* by rfc_test: each test at the latest fix, 1 at its threshold, 0 if it did not run */
} rfc_monitor_status;

/* A tolerance of 50 m, no launch area, and the rules for flight. */
rfc_monitor_config rfc_monitor_defaults(void);

/* RFC_OUT_OF_RANGE also for paper_rules in a build with RFC_NO_PAPER. */
rfc_result rfc_monitor_init(rfc_monitor *monitor, const rfc_monitor_config *config);

/* Specific force (at most 2,000 m/s^2; down is -9.81 at rest) and turn rates (at most 200 rad/s), from one IMU.
 * From about 17 Hz on, the monitor keeps its own attitude. Most calls only add to sums; at most ten a second step the
 * filters, and those are the costliest calls of the monitor. */
rfc_result rfc_monitor_imu(rfc_monitor *monitor, uint64_t time_us, rfc_real forward_mps2, rfc_real right_mps2,
                           rfc_real down_mps2, rfc_real roll_radps, rfc_real pitch_radps, rfc_real yaw_radps);

/* The autopilot's yaw-pitch-roll Euler angles, each within 7 rad of zero. */
rfc_result rfc_monitor_attitude(rfc_monitor *monitor, uint64_t time_us, rfc_real roll_rad, rfc_real pitch_rad,
                                rfc_real yaw_rad);

/* Each new report once, stamped with its arrival. The receiver's latency is learned. */
rfc_result rfc_monitor_gps(rfc_monitor *monitor, uint64_t time_us, const rfc_gps *gps);

/* Optional. Altitude from pressure alone, within 100 km of any fixed level. */
rfc_result rfc_monitor_baro(rfc_monitor *monitor, uint64_t time_us, rfc_real altitude_m);

/* Optional, for fixed wing. True airspeed from a sensor, within 1,000 m/s of zero. */
rfc_result rfc_monitor_airspeed(rfc_monitor *monitor, uint64_t time_us, rfc_real airspeed_mps);

#ifndef RFC_NO_EXTRA_SENSORS
/* Optional. As rfc_monitor_gps, for a second receiver. The monitor chooses between the two. */
rfc_result rfc_monitor_second_gps(rfc_monitor *monitor, uint64_t time_us, const rfc_gps *gps);

/* Optional. Optical flow of a camera that looks down, with the body's rotation taken out: the velocity in body axes
 * over the distance to the ground, at most 200 rad/s. `quality` runs from 0, which is blind, to 1. */
rfc_result rfc_monitor_flow(rfc_monitor *monitor, uint64_t time_us, rfc_real forward_radps, rfc_real right_radps,
                            rfc_real quality);

/* Optional, for flow. The distance to the ground along the body's down axis, at most 10 km; 0: out of range. */
rfc_result rfc_monitor_range(rfc_monitor *monitor, uint64_t time_us, rfc_real distance_m);

/* Optional. Stamped with its arrival. */
rfc_result rfc_monitor_odometry(rfc_monitor *monitor, uint64_t time_us, const rfc_odometry *odometry);

/* Which sensors count, and what each adds. */
void rfc_monitor_sensors(const rfc_monitor *monitor, rfc_sensors *sensors);
#endif

#ifndef RFC_NO_CALIBRATION
/* Start from what earlier flights taught. RFC_OUT_OF_RANGE after the first fix. */
rfc_result rfc_monitor_calibrate(rfc_monitor *monitor, const rfc_calibration *calibration);

/* That, with what was learned until the latest flight ended, or until now in the air.
 * RFC_OUT_OF_RANGE unless GPS was trusted then, after 30 s or more in the air. */
rfc_result rfc_monitor_learned(const rfc_monitor *monitor, rfc_calibration *calibration);
#endif

/* On every change. Until the first call, the vehicle counts as armed and of unknown kind, and drag is not used.
 * A VTOL is a fixed wing while it flies on the wing, and of unknown kind otherwise, as is a helicopter. */
rfc_result rfc_monitor_vehicle(rfc_monitor *monitor, uint64_t time_us, rfc_vehicle_kind kind, bool armed,
                               rfc_airborne airborne);

/* Time has passed without samples. Call it from a timer, so that silent sensors are noticed. */
rfc_result rfc_monitor_advance(rfc_monitor *monitor, uint64_t time_us);

/* The operator vouches for GPS: end the emergency and adopt the latest fix.
 * RFC_OUT_OF_RANGE if GPS is not being refused, or if there is no current fix. */
rfc_result rfc_monitor_accept_gps(rfc_monitor *monitor);

/* Carry on from a status saved before the program restarted, so that a spoofed position is not adopted. It reads the
 * time, position, velocity, error bound and cause. Call it straight after rfc_monitor_init, and only if the autopilot
 * has not rebooted since. What was learned is lost: rfc_monitor_restore keeps it. */
rfc_result rfc_monitor_resume(rfc_monitor *monitor, const rfc_monitor_status *saved);

/* The same from a copy of the whole monitor, which the same build made and which is undamaged. It goes on as that one
 * would have, but under this one's configuration. RFC_OUT_OF_RANGE if the two differ in paper_rules. */
rfc_result rfc_monitor_restore(rfc_monitor *monitor, const rfc_monitor *saved);

/* Every number that it writes is finite. */
void rfc_monitor_read(const rfc_monitor *monitor, rfc_monitor_status *status);

/* Return the rfc_event bits raised since the last call, and clear them. */
uint32_t rfc_monitor_take_events(rfc_monitor *monitor);

/* cffi end */

#ifdef __cplusplus
}
#endif

#endif
