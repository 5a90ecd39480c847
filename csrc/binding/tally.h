/* Private: the sums behind resilient_fc/report/sensors.py. */
#ifndef RFC_BINDING_TALLY_H
#define RFC_BINDING_TALLY_H

#include "../rfc_monitor.h"

/* cffi begin */

typedef struct {
    double by_health_s[RFC_HEALTH_WRONG_SCALE + 1];
    double first_at_s[RFC_HEALTH_WRONG_SCALE + 1]; /* the time flown when each was first met */
    double weight_s, escape_s2, added_s2;          /* while it was healthy, in normal mode */
    unsigned roll_call;                            /* the latest that it answered; 0: it was never heard */
} rfc_tally_sums;

/* Starts as zeros, but for airborne_s, which is infinite so that the first status adds no time. */
typedef struct {
    rfc_tally_sums of[RFC_SENSOR_RANGE + 1];
    unsigned roll_calls; /* one is held whenever a new sensor is heard */
    double airborne_s, flown_s;
} rfc_tally;

static void rfc_tally_add(rfc_tally *tally, const rfc_sensors *sensors, rfc_mode mode, bool airborne,
                          double airborne_s);

/* cffi end */

static void tally_call_roll(rfc_tally *tally, const rfc_sensors *sensors)
{
    bool has_newcomer = false;
    for (int i = 0; i <= RFC_SENSOR_RANGE; i++) {
        has_newcomer |= sensors->of[i].health != RFC_HEALTH_UNHEARD && tally->of[i].roll_call == 0;
    }
    tally->roll_calls += has_newcomer;
    for (int i = 0; i <= RFC_SENSOR_RANGE && has_newcomer; i++) {
        if (sensors->of[i].health != RFC_HEALTH_UNHEARD) {
            tally->of[i].roll_call = tally->roll_calls;
        }
    }
}

static void rfc_tally_add(rfc_tally *tally, const rfc_sensors *sensors, rfc_mode mode, bool airborne, double airborne_s)
{
    const double step_s = airborne_s - tally->airborne_s;
    tally->airborne_s = airborne_s;
    tally_call_roll(tally, sensors);
    if (!(step_s > 0 && airborne)) {
        return;
    }
    tally->flown_s += step_s;
    const rfc_sensor_status *imu = &sensors->of[RFC_SENSOR_IMU];
    const double alone_s = imu->health == RFC_HEALTH_HEALTHY ? imu->escape_time_s : 0;
    for (int i = 0; i <= RFC_SENSOR_RANGE; i++) {
        const rfc_health health = sensors->of[i].health;
        const double escape_s = sensors->of[i].escape_time_s;
        rfc_tally_sums *sums = &tally->of[i];
        sums->first_at_s[health] = sums->by_health_s[health] > 0 ? sums->first_at_s[health] : tally->flown_s;
        sums->by_health_s[health] += step_s;
        if (health == RFC_HEALTH_HEALTHY && mode == RFC_MODE_NORMAL) {
            sums->weight_s += step_s;
            sums->escape_s2 += escape_s * step_s;
            sums->added_s2 += escape_s > alone_s ? (escape_s - alone_s) * step_s : 0;
        }
    }
}

#endif
