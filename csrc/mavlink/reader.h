/* From the frames of one autopilot to the monitor's samples: the work that is done for every frame. The daemon, replay
 * and the MAVLink firmware share it. Internal: a later release may change all of this folder.
 *
 *     while (rfc_mav_next(&framer, &input, false, &frame))
 *         if (rfc_mav_is_ours(&reader, &frame) && rfc_mav_take(&reader, &frame, &found))
 *             ...hand found.samples to the monitor
 *
 * Its owner chooses the vehicle, and judges a clock that steps. No call allocates, blocks or reads a clock, so what
 * comes out depends on the order of the frames alone. Times are microseconds since the autopilot's boot.
 */
#ifndef RFC_MAVLINK_READER_H
#define RFC_MAVLINK_READER_H

#include "../rfc_monitor.h"
#include "framer.h"
#include "state.h"

/* cffi begin */

typedef enum {
    RFC_MAV_IMU,
    RFC_MAV_ATTITUDE,
    RFC_MAV_GPS,
    RFC_MAV_BARO,
    RFC_MAV_AIRSPEED,
    RFC_MAV_VEHICLE,
    RFC_MAV_SECOND_GPS
} rfc_mav_kind;

typedef struct {
    rfc_vehicle_kind kind;
    rfc_airborne airborne;
    bool armed;
} rfc_mav_vehicle_sample;

/* The arguments of the monitor's call of that kind. */
typedef struct {
    int64_t time_us;
    rfc_mav_kind kind;
    union {
        rfc_real values[6];
        rfc_gps gps;
        rfc_mav_vehicle_sample vehicle;
    } as;
} rfc_mav_sample;

/* At most: the vehicle, a held fix of each receiver, altitude and airspeed. */
typedef struct {
    rfc_mav_sample samples[5];
    size_t count;
} rfc_mav_found;

/* Starts as zeros, and then follows nobody. The owner may read all of it. */
typedef struct {
    bool is_following;
    uint8_t system, component;
    uint8_t firmware; /* a value of MAV_AUTOPILOT */
    uint8_t sequence;
    rfc_mav_vehicle vehicle;
    rfc_mav_boot boot;
} rfc_mav_reader;

/* Whether this is the heartbeat of a vehicle's autopilot. */
bool rfc_mav_is_autopilot(const rfc_mav_frame *frame);

/* Listen to the sender of such a heartbeat, from now on. */
void rfc_mav_follow(rfc_mav_reader *reader, const rfc_mav_frame *heartbeat);

bool rfc_mav_is_ours(const rfc_mav_reader *reader, const rfc_mav_frame *frame);

/* Give it every frame that is ours, since it notices lost ones. It returns false, and finds nothing, if the frame's
 * stamp does not fit the clock: see boot.clock.stray_us. The owner then does nothing, or calls one of the next two
 * and gives the frame again. */
bool rfc_mav_take(rfc_mav_reader *reader, const rfc_mav_frame *frame, rfc_mav_found *found);

/* The stray stamp, which lies ahead, is the present: the link has been out. */
void rfc_mav_leap(rfc_mav_reader *reader);

/* The autopilot has rebooted. */
void rfc_mav_reboot(rfc_mav_reader *reader);

/* Whether boot.clock.now_us can stand for the time of a message that carries none. */
bool rfc_mav_knows_the_moment(const rfc_mav_reader *reader);

/* What the heartbeat and the extended state say of the vehicle at that time. */
rfc_mav_vehicle_sample rfc_mav_vehicle_at(const rfc_mav_vehicle *vehicle, int64_t time_us);

/* The following serve the onboard logs too. */

/* A VTOL is a fixed wing while it flies as one. In a hover its wing spoils the multicopter's drag model. */
rfc_vehicle_kind rfc_mav_vehicle_kind(uint32_t mav_type, uint32_t vtol_state);

/* Roll, pitch and yaw from w, x, y and z. False if that is no unit quaternion. */
bool rfc_mav_angles_of(const rfc_real *quaternion, rfc_real *angles_rad);

/* Undo ArduPlane's view of a hovering tailsitter in `angles_rad`. False if the sample is to be dropped. */
void rfc_mav_view_feel(rfc_mav_view *view, int64_t time_us, const rfc_real *imu);
bool rfc_mav_view_undo(rfc_mav_view *view, int64_t time_us, bool armed, rfc_real *angles_rad);

/* By the International Standard Atmosphere, below 11 km. */
rfc_real rfc_mav_pressure_altitude_m(rfc_real pressure_pa);
rfc_real rfc_mav_true_airspeed_mps(rfc_real equivalent_mps, rfc_real altitude_m);

/* cffi end */

#endif
