/* Private: many samples in one call, for scoring and fitting. */
#ifndef RFC_BINDING_MONITOR_H
#define RFC_BINDING_MONITOR_H

#include "../rfc_monitor.h"

#include <stddef.h>

/* cffi begin */

enum {
    RFC_ROW_IMU,
    RFC_ROW_ATTITUDE,
    RFC_ROW_GPS,
    RFC_ROW_BARO,
    RFC_ROW_AIRSPEED,
    RFC_ROW_VEHICLE,
    RFC_ROW_REBOOT,
    RFC_ROW_SECOND_GPS,
    RFC_ROW_FLOW,
    RFC_ROW_RANGE,
    RFC_ROW_ODOMETRY
};

/* The kind, the time in seconds, and the fields of the Python sample in their order. NaN stands for None. */
typedef double rfc_row[12];

/* Writes the status after each row of GPS to `statuses`, unless that is NULL. A row that is refused is skipped. */
static void rfc_binding_feed(rfc_monitor *monitor, const rfc_monitor_config *config, const rfc_row *rows, size_t count,
                             rfc_monitor_status *statuses);

/* As rfc_monitor_init, but what was learned, or else what was given, is the new calibration. */
static void rfc_binding_restart(rfc_monitor *monitor, const rfc_monitor_config *config);

/* cffi end */

static void rfc_binding_restart(rfc_monitor *monitor, const rfc_monitor_config *config)
{
    const rfc_memory before = monitor->memory;
    rfc_monitor_init(monitor, config);
    monitor->memory.learned = before.learned;
    monitor->memory.given = before.learned.kind != RFC_VEHICLE_UNKNOWN ? before.learned : before.given;
}

static rfc_real or_zero(double value) { return __builtin_isnan(value) ? 0 : (rfc_real)value; }

static int32_t e7_of(double degrees)
{
    return degrees >= -180 && degrees <= 180 ? (int32_t)__builtin_rint(degrees * 1e7) : INT32_MAX;
}

static rfc_gps gps_of(const double *v)
{
    const rfc_real satellites = or_zero(v[6]);
    return (rfc_gps){
        .has_fix = v[0] != 0,
        .lat_e7 = e7_of(v[1]),
        .lon_e7 = e7_of(v[2]),
        .has_altitude = !__builtin_isnan(v[3]),
        .altitude_m = or_zero(v[3]),
        .has_velocity = !__builtin_isnan(v[4]) && !__builtin_isnan(v[5]),
        .north_mps = or_zero(v[4]),
        .east_mps = or_zero(v[5]),
        .satellites = (uint8_t)(satellites < 0 ? 0 : satellites > 255 ? 255 : satellites),
        .hdop = or_zero(v[7]),
        .accuracy_m = or_zero(v[8]),
        .spoofing_flag = v[9] != 0,
    };
}

static rfc_odometry odometry_of(const double *v)
{
    return (rfc_odometry){
        .has_position = !__builtin_isnan(v[0]) && !__builtin_isnan(v[1]),
        .x_m = or_zero(v[0]),
        .y_m = or_zero(v[1]),
        .has_velocity = !__builtin_isnan(v[2]) && !__builtin_isnan(v[3]),
        .x_mps = or_zero(v[2]),
        .y_mps = or_zero(v[3]),
        .has_yaw = !__builtin_isnan(v[4]),
        .yaw_rad = or_zero(v[4]),
        .source_us = v[5] > 0 && v[5] < 4e12 ? (uint64_t)__builtin_rint(v[5] * 1e6) : 0,
        .resets = (uint8_t)(int64_t)v[6],
        .lost = v[7] == 0,
    };
}

static rfc_result feed_row(rfc_monitor *monitor, const rfc_monitor_config *config, const double *row)
{
    const double t = row[1], *v = &row[2];
    const uint64_t time_us = t >= 0 && t < 4e12 ? (uint64_t)__builtin_rint(t * 1e6) : UINT64_MAX;
    const rfc_real a = (rfc_real)v[0], b = (rfc_real)v[1], c = (rfc_real)v[2];
    switch ((int)row[0]) {
    case RFC_ROW_IMU:
        return rfc_monitor_imu(monitor, time_us, a, b, c, (rfc_real)v[3], (rfc_real)v[4], (rfc_real)v[5]);
    case RFC_ROW_ATTITUDE:
        return rfc_monitor_attitude(monitor, time_us, a, b, c);
    case RFC_ROW_GPS: {
        const rfc_gps gps = gps_of(v);
        return rfc_monitor_gps(monitor, time_us, &gps);
    }
    case RFC_ROW_BARO:
        return rfc_monitor_baro(monitor, time_us, a);
    case RFC_ROW_AIRSPEED:
        return rfc_monitor_airspeed(monitor, time_us, a);
    case RFC_ROW_VEHICLE:
        return rfc_monitor_vehicle(monitor, time_us, (rfc_vehicle_kind)v[0], v[1] != 0, (rfc_airborne)v[2]);
    case RFC_ROW_SECOND_GPS: {
        const rfc_gps gps = gps_of(v);
        return rfc_monitor_second_gps(monitor, time_us, &gps);
    }
    case RFC_ROW_FLOW:
        return rfc_monitor_flow(monitor, time_us, a, b, c);
    case RFC_ROW_RANGE:
        return rfc_monitor_range(monitor, time_us, or_zero(v[0]));
    case RFC_ROW_ODOMETRY: {
        const rfc_odometry odometry = odometry_of(v);
        return rfc_monitor_odometry(monitor, time_us, &odometry);
    }
    default:
        rfc_binding_restart(monitor, config);
        return rfc_monitor_advance(monitor, time_us);
    }
}

static void rfc_binding_feed(rfc_monitor *monitor, const rfc_monitor_config *config, const rfc_row *rows, size_t count,
                             rfc_monitor_status *statuses)
{
    for (size_t i = 0; i < count; i++) {
        feed_row(monitor, config, rows[i]);
        if (statuses != NULL && (int)rows[i][0] == RFC_ROW_GPS) {
            rfc_monitor_read(monitor, statuses++);
        }
    }
}

#endif
