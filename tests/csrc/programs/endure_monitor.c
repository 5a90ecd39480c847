/* A multicopter with its IMU at 400 Hz flies 50 km out and circles there, for ten hours in all. In every ten minutes
 * GPS jumps for 3 s and is lost for 30 s. Prints the position once a second, in metres from the start.
 * Every input is a `float`, so that both builds get the same ones. */
#include "monitor_checks.h"

#include <complex.h>

#define RATE_HZ 400L
#define DT (1.0 / RATE_HZ)
#define GRAVITY 9.80665
#define DRAG_PER_S 0.3
#define METRES_PER_E7 0.011132 /* at the equator, which is where the flight is */
#define NORTH_METRES_PER_E7 0.0110574

typedef struct {
    double complex position, velocity, acceleration; /* north + i east */
    double roll, pitch;                              /* the nose points north throughout */
} vehicle;

static void move(vehicle *v, double t) {
    static double complex course = 0.6 + 0.8 * (double complex)I;
    const double complex wind = 3 * (double complex)I;
    if (t > 5020) {
        course *= 1 - 0.5 * (0.05 * DT) * (0.05 * DT) + 0.05 * DT * (double complex)I;
    }
    const double complex wanted = 0.3 * ((t > 10 ? 10 : 0) * course - v->velocity);
    v->acceleration += 2 * DT * (wanted - v->acceleration);
    v->position += DT * (v->velocity + DT / 2 * v->acceleration);
    v->velocity += DT * v->acceleration;
    const double complex thrust = v->acceleration + DRAG_PER_S * (v->velocity - wind);
    v->pitch = -atan(creal(thrust) / GRAVITY);
    v->roll = atan(cimag(thrust) / sqrt(GRAVITY * GRAVITY + creal(thrust) * creal(thrust)));
}

static void send_imu(rfc_monitor *monitor, uint64_t time_us, const vehicle *v, const vehicle *before) {
    const double sin_pitch = sin(v->pitch), cos_pitch = cos(v->pitch), sin_roll = sin(v->roll), cos_roll = cos(v->roll);
    const double north = creal(v->acceleration), east = cimag(v->acceleration);
    const double down = sin_pitch * north - cos_pitch * GRAVITY;
    const double pitch_rate = (v->pitch - before->pitch) / DT;
    const double exact[6] = {cos_pitch * north + sin_pitch * GRAVITY + 0.05,
                             cos_roll * east + sin_roll * down,
                             cos_roll * down - sin_roll * east,
                             (v->roll - before->roll) / DT,
                             cos_roll * pitch_rate,
                             -sin_roll * pitch_rate};
    rfc_real read[6];
    for (int i = 0; i < 6; i++) {
        read[i] = (float)(exact[i] + (i < 3 ? 0.3 : 0.003) * noise());
    }
    CHECK(rfc_monitor_imu(monitor, time_us, read[0], read[1], read[2], read[3], read[4], read[5]) == RFC_OK);
}

static void send_gps(rfc_monitor *monitor, uint64_t time_us, const vehicle *v, long second) {
    rfc_gps gps = {.has_fix = second < 300 || second >= 330, .has_velocity = true, .satellites = 14, .hdop = 1};
    const double jump_m = second >= 100 && second < 103 ? 100 : 0;
    gps.lat_e7 = (int32_t)lround((creal(v->position) + jump_m + 0.03 * noise()) / NORTH_METRES_PER_E7);
    gps.lon_e7 = (int32_t)lround((cimag(v->position) + 0.03 * noise()) / METRES_PER_E7);
    gps.north_mps = (float)(creal(v->velocity) + 0.05 * noise());
    gps.east_mps = (float)(cimag(v->velocity) + 0.05 * noise());
    CHECK(rfc_monitor_gps(monitor, time_us, &gps) == RFC_OK);
}

/* This reads private state: nothing public shows P. A Hermitian X + iY is definite if the real [X -Y; Y X] is. */
static bool covariance_is_positive_definite(const rfc_monitor *monitor) {
    enum { N = RFC_FILTER_STATES };
    const rfc_covariance *p = &monitor->estimate.covariance;
    double m[2 * N * 2 * N];
    for (int i = 0; i < N; i++) {
        for (int j = 0; j < N; j++) {
            const double x = (double)(i < j ? p->at[i][j] : p->at[j][i]);
            const double y = (double)(i < j ? p->at[j][i] : i > j ? -p->at[i][j] : 0);
            m[2 * N * i + j] = m[2 * N * (N + i) + N + j] = x;
            m[2 * N * (N + i) + j] = y;
            m[2 * N * i + N + j] = -y;
        }
    }
    return is_positive_definite(m, 2 * N);
}

int main(void) {
    static rfc_monitor monitor;
    const rfc_monitor_config config = rfc_monitor_defaults();
    CHECK(rfc_monitor_init(&monitor, &config) == RFC_OK);
    CHECK(rfc_monitor_vehicle(&monitor, 0, RFC_VEHICLE_MULTICOPTER, true, RFC_AIRBORNE_YES) == RFC_OK);
    vehicle v = {0};
    move(&v, 0);
    for (long k = 1; k <= 10 * 3600 * RATE_HZ; k++) {
        const uint64_t time_us = (uint64_t)k * (1000000 / RATE_HZ);
        const vehicle before = v;
        move(&v, (double)k * DT);
        send_imu(&monitor, time_us, &v, &before);
        if (k % 16 == 0) {
            CHECK(rfc_monitor_attitude(&monitor, time_us, (float)v.roll, (float)v.pitch, 0) == RFC_OK);
        }
        if (k % 80 == 0) {
            send_gps(&monitor, time_us, &v, k / RATE_HZ % 600);
            CHECK(k < 10 * RATE_HZ || covariance_is_positive_definite(&monitor));
        }
        if (k % RATE_HZ == RATE_HZ / 2) {
            rfc_monitor_status status;
            rfc_monitor_read(&monitor, &status);
            check_status(&status);
            printf("%.4f %.4f %d\n", status.lat_e7 * NORTH_METRES_PER_E7, status.lon_e7 * METRES_PER_E7,
                   (int)status.mode);
        }
    }
    return 0;
}
