/* Hands one of the reader's samples to the monitor. */
#ifndef RFC_MAVLINK_FEED_H
#define RFC_MAVLINK_FEED_H

#include "reader.h"

/* A sample that the monitor refuses changes nothing. */
static inline rfc_result rfc_mav_feed(rfc_monitor *m, const rfc_mav_sample *s)
{
    const uint64_t t = (uint64_t)s->time_us;
    const rfc_real *v = s->as.values;
    switch (s->kind) {
    case RFC_MAV_IMU:
        return rfc_monitor_imu(m, t, v[0], v[1], v[2], v[3], v[4], v[5]);
    case RFC_MAV_ATTITUDE:
        return rfc_monitor_attitude(m, t, v[0], v[1], v[2]);
    case RFC_MAV_GPS:
        return rfc_monitor_gps(m, t, &s->as.gps);
    case RFC_MAV_SECOND_GPS:
        return rfc_monitor_second_gps(m, t, &s->as.gps);
    case RFC_MAV_BARO:
        return rfc_monitor_baro(m, t, v[0]);
    case RFC_MAV_AIRSPEED:
        return rfc_monitor_airspeed(m, t, v[0]);
    case RFC_MAV_VEHICLE:
        break;
    }
    return rfc_monitor_vehicle(m, t, s->as.vehicle.kind, s->as.vehicle.armed, s->as.vehicle.airborne);
}

#endif
