/* A vehicle whose sensors agree until a fault is chosen. Readings that are merely random would only ever raise alarms,
 * and never be learned from, trusted, or taken back. */
#ifndef FUZZ_FLIGHT_H
#define FUZZ_FLIGHT_H

#include "fuzz_input.h"
#include "rfc_monitor.h"

#include <complex.h>

#define J ((double complex)I) /* a vector is north + J east, or forward + J right */
#define GRAVITY 9.80665

enum { FIRST_GPS, SECOND_GPS, FLOW, ODOMETRY, IMU, ATTITUDE, RANGE, AIR };

/* The last values that were accepted, so that the next can be near them. */
typedef struct {
    uint64_t time_us;
    rfc_real imu[6], attitude[3], baro_m, airspeed_mps, flow[3], range_m, pose[5];
    rfc_gps gps, second_gps;
} sensors;

/* What a receiver or an odometer makes of the vehicle's motion. */
typedef struct {
    double complex position_m, velocity_mps, gain_error, drift_mps, slip_mps;
} belief;

typedef struct {
    double complex velocity_mps, acceleration_mps2, wanted_mps;
    double turn_radps, drag_per_s, shake_mps2, angles_rad[3], angle_errors_rad[3];
    belief beliefs[ODOMETRY + 1];
    uint32_t tick, tick_us;
    uint8_t silent; /* one bit for each sensor */
    bool is_plane;
} flight;

static rfc_result send_imu(rfc_monitor *monitor, const sensors *s) {
    return rfc_monitor_imu(monitor, s->time_us, s->imu[0], s->imu[1], s->imu[2], s->imu[3], s->imu[4], s->imu[5]);
}

static rfc_result send_attitude(rfc_monitor *monitor, const sensors *s) {
    return rfc_monitor_attitude(monitor, s->time_us, s->attitude[0], s->attitude[1], s->attitude[2]);
}

static rfc_result send_flow(rfc_monitor *monitor, const sensors *s) {
    return rfc_monitor_flow(monitor, s->time_us, s->flow[0], s->flow[1], s->flow[2]);
}

static rfc_result send_odometry(rfc_monitor *monitor, const sensors *s, uint8_t flags) {
    const rfc_odometry odometry = {flags & 16 ? 0 : s->time_us * (flags & 32 ? 1000u : 1u),
                                   s->pose[0], s->pose[1], s->pose[2], s->pose[3], s->pose[4],
                                   flags >> 6, !(flags & 1), flags & 2, !(flags & 4), flags & 8};
    return rfc_monitor_odometry(monitor, s->time_us, &odometry);
}

/* A manoeuvre or a fault begins or ends. */
static void change_flight(flight *f, uint8_t what, uint8_t how) {
    static const double sizes[8] = {0, 0, 0.02, 0.06, 0.15, 0.5, 1, -1};
    const double size = sizes[how % 8];
    const double complex vector = how & 8 ? size * J : size;
    belief *b = &f->beliefs[how >> 4 & 3];
    switch (what % 12) {
    case 0:
        f->wanted_mps = 15 * vector;
        break;
    case 1:
        f->turn_radps = size;
        break;
    case 2:
        f->silent ^= (uint8_t)(1 << how % 8);
        break;
    case 3:
        b->position_m += 150 * vector;
        break;
    case 4:
        b->drift_mps = 8 * vector;
        break;
    case 5:
        b->slip_mps = 8 * vector;
        break;
    case 6:
        b->gain_error = vector;
        break;
    case 7:
        f->angle_errors_rad[how / 8 % 3] = size;
        break;
    case 8:
        f->shake_mps2 = 20 * size;
        break;
    case 9:
        f->drag_per_s = 0.3 + 0.25 * size;
        break;
    case 10:
        f->tick_us = how % 4 ? 50000 : how & 4 ? 125000 : 500000;
        break;
    default: /* the first receiver, or both, tell the truth again, as far as the odometry knows it */
        for (int i = 0; i <= how % 2; i++) {
            f->beliefs[i] = (belief){.position_m = f->beliefs[ODOMETRY].position_m};
        }
    }
}

static void read_receiver(const belief *b, rfc_gps *gps) {
    gps->lat_e7 = 470000000 + (int32_t)(creal(b->position_m) * 89.95);
    gps->lon_e7 = (int32_t)(cimag(b->position_m) * 131.48);
    gps->north_mps = (rfc_real)creal(b->velocity_mps);
    gps->east_mps = (rfc_real)cimag(b->velocity_mps);
}

/* A multicopter's nose points north, and a plane's along its course. */
static void move(flight *f, sensors *s) {
    const double dt = f->tick_us / 1e6;
    f->wanted_mps *= cexp(f->turn_radps * dt * J);
    f->acceleration_mps2 += 1.5 * dt * (0.3 * (f->wanted_mps - f->velocity_mps) - f->acceleration_mps2);
    f->velocity_mps += dt * f->acceleration_mps2;
    const double yaw = f->is_plane ? carg(f->velocity_mps) : 0;
    const double complex to_body = cexp(-yaw * J), level = f->acceleration_mps2 * to_body;
    const double complex thrust = f->is_plane ? cimag(level) * J : level + f->drag_per_s * f->velocity_mps;
    const double pitch = -atan(creal(thrust) / GRAVITY), roll = atan(cimag(thrust) * cos(pitch) / GRAVITY);
    const double sp = sin(pitch), cp = cos(pitch), sr = sin(roll), cr = cos(roll);
    const double down = sp * creal(level) - cp * GRAVITY, shake = f->tick % 2 ? f->shake_mps2 : -f->shake_mps2;
    const double q = (pitch - f->angles_rad[1]) / dt, r = remainder(yaw - f->angles_rad[2], 6.283185307) / dt;
    const double imu[6] = {cp * creal(level) + sp * GRAVITY, cr * cimag(level) + sr * down,
                           cr * down - sr * cimag(level) + shake, (roll - f->angles_rad[0]) / dt,
                           cr * q + sr * r, cr * r - sr * q};
    const double angles[3] = {roll, pitch, yaw};
    for (int i = 0; i < 3; i++) {
        s->imu[i] = (rfc_real)imu[i];
        s->imu[3 + i] = (rfc_real)imu[3 + i];
        s->attitude[i] = (rfc_real)(angles[i] + f->angle_errors_rad[i]);
        f->angles_rad[i] = angles[i];
    }
    for (belief *b = f->beliefs; b <= &f->beliefs[ODOMETRY]; b++) {
        b->velocity_mps = (1 + b->gain_error) * f->velocity_mps + b->drift_mps;
        b->position_m += dt * (b->velocity_mps + b->slip_mps);
    }
    read_receiver(&f->beliefs[FIRST_GPS], &s->gps);
    read_receiver(&f->beliefs[SECOND_GPS], &s->second_gps);
    const double complex flow = f->beliefs[FLOW].velocity_mps * to_body / 10;
    const belief *camera = &f->beliefs[ODOMETRY];
    s->flow[0] = (rfc_real)(creal(flow) * cp);
    s->flow[1] = (rfc_real)(cimag(flow) * cr);
    s->pose[0] = (rfc_real)creal(camera->position_m);
    s->pose[1] = (rfc_real)cimag(camera->position_m);
    s->pose[2] = (rfc_real)creal(camera->velocity_mps);
    s->pose[3] = (rfc_real)cimag(camera->velocity_mps);
    s->pose[4] = (rfc_real)yaw;
    s->airspeed_mps = (rfc_real)cabs(f->velocity_mps);
    s->time_us += f->tick_us;
    f->tick++;
}

static bool is_due(const flight *f, int sensor, uint32_t period) {
    return !(f->silent >> sensor & 1) && (f->tick + (uint32_t)sensor) % period == 0;
}

static void fly_one_tick(flight *f, sensors *s, rfc_monitor *monitor) {
    move(f, s);
    (void)(is_due(f, IMU, 1) ? send_imu(monitor, s) : rfc_monitor_advance(monitor, s->time_us));
    (void)(is_due(f, ATTITUDE, 1) && send_attitude(monitor, s));
    (void)(is_due(f, FIRST_GPS, 4) && rfc_monitor_gps(monitor, s->time_us, &s->gps));
    (void)(is_due(f, SECOND_GPS, 4) && rfc_monitor_second_gps(monitor, s->time_us, &s->second_gps));
    (void)(is_due(f, RANGE, 4) && rfc_monitor_range(monitor, s->time_us, s->range_m));
    (void)(is_due(f, FLOW, 2) && send_flow(monitor, s));
    (void)(is_due(f, ODOMETRY, 2) && send_odometry(monitor, s, 0));
    (void)(is_due(f, AIR, 4) && rfc_monitor_baro(monitor, s->time_us, s->baro_m));
    (void)(is_due(f, AIR, 4) && f->is_plane && rfc_monitor_airspeed(monitor, s->time_us, s->airspeed_mps));
}

#endif
