/* Private: many samples in one call, for scoring and fitting. */
#ifndef RFC_BINDING_MONITOR_H
#define RFC_BINDING_MONITOR_H

#include "../rfc_monitor.h"

#include <stddef.h>

/* cffi begin */

enum { RFC_ROW_IMU, RFC_ROW_ATTITUDE, RFC_ROW_GPS, RFC_ROW_BARO, RFC_ROW_AIRSPEED, RFC_ROW_VEHICLE, RFC_ROW_REBOOT };

/* The kind, the time in seconds, and the fields of the Python sample in their order. NaN stands for None. */
typedef double rfc_row[12];

/* Writes the status after each row of GPS to `statuses`, unless that is NULL. A row that is refused is skipped. */
static void rfc_binding_feed(rfc_monitor *monitor, const rfc_monitor_config *config, const rfc_row *rows, size_t count,
                             rfc_monitor_status *statuses);

/* cffi end */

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

static void rfc_binding_feed(rfc_monitor *monitor, const rfc_monitor_config *config, const rfc_row *rows, size_t count,
                             rfc_monitor_status *statuses)
{
    for (size_t i = 0; i < count; i++) {
        const double t = rows[i][1], *v = &rows[i][2];
        const uint64_t time_us = t >= 0 && t < 4e12 ? (uint64_t)__builtin_rint(t * 1e6) : UINT64_MAX;
        const rfc_real a = (rfc_real)v[0], b = (rfc_real)v[1], c = (rfc_real)v[2];
        switch ((int)rows[i][0]) {
        case RFC_ROW_IMU:
            rfc_monitor_imu(monitor, time_us, a, b, c, (rfc_real)v[3], (rfc_real)v[4], (rfc_real)v[5]);
            break;
        case RFC_ROW_ATTITUDE:
            rfc_monitor_attitude(monitor, time_us, a, b, c);
            break;
        case RFC_ROW_GPS: {
            const rfc_gps gps = gps_of(v);
            rfc_monitor_gps(monitor, time_us, &gps);
            if (statuses != NULL) {
                rfc_monitor_read(monitor, statuses++);
            }
            break;
        }
        case RFC_ROW_BARO:
            rfc_monitor_baro(monitor, time_us, a);
            break;
        case RFC_ROW_AIRSPEED:
            rfc_monitor_airspeed(monitor, time_us, a);
            break;
        case RFC_ROW_VEHICLE:
            rfc_monitor_vehicle(monitor, time_us, (rfc_vehicle_kind)v[0], v[1] != 0, (rfc_airborne)v[2]);
            break;
        default:
            rfc_monitor_init(monitor, config);
            rfc_monitor_advance(monitor, time_us);
        }
    }
}

#endif
