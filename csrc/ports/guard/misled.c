/* Notices an autopilot that flies on the false one of two receivers. The monitor then carries on with the honest one
 * and raises no alarm. Mirrors responses/misled.py. */
#include "parts.h"

enum { APART_M = 10, APART_MS = 400, FRESH_MS = 1500, ASKING_S = 2, POSITION_HZ = 4, MISLED_REMINDER_S = 30 };

static void misled_start(guard_misled *m)
{
    m->position_us = m->apart_us = m->asked_us = m->told_us = RFC_MAV_NEVER;
}

static void misled_receive(guard_misled *m, const rfc_mav_payload *p)
{
    m->position_us = MILLISECONDS(mav_u32(p, AT_GLOBAL_POSITION_INT_time_boot_ms));
    m->position.lat_e7 = (int32_t)mav_u32(p, AT_GLOBAL_POSITION_INT_lat);
    m->position.lon_e7 = (int32_t)mav_u32(p, AT_GLOBAL_POSITION_INT_lon);
    m->position.is_known = m->position.lat_e7 || m->position.lon_e7;
}

/* The position must be fresh. */
static bool is_apart(const guard_misled *m, const rfc_monitor_status *status)
{
    if (status->mode != RFC_MODE_NORMAL || !m->position.is_known) {
        return false;
    }
    const rfc_real age_s = (rfc_real)(int32_t)((int64_t)status->time_us - m->position_us) / 1000000;
    const offset its = offset_to(&m->position, status);
    const rfc_real apart_m =
        length_of((offset){its.north_m + age_s * status->north_mps, its.east_m + age_s * status->east_mps});
    return apart_m > APART_M && apart_m > status->error_bound_m;
}

static void misled_tick(guard_misled *m, const rfc_monitor_status *status, const rfc_sensors *sensors,
                        uint8_t component, guard_sender *sender)
{
    const int64_t t = (int64_t)status->time_us;
    const rfc_sensor suspect = sensors->of[RFC_SENSOR_GPS].health == RFC_HEALTH_DISAGREES ? RFC_SENSOR_GPS
                               : sensors->of[RFC_SENSOR_SECOND_GPS].health == RFC_HEALTH_DISAGREES
                                   ? RFC_SENSOR_SECOND_GPS
                                   : RFC_SENSOR_IMU;
    const bool is_fresh = are_within(t, m->position_us, MILLISECONDS(FRESH_MS));
    if (suspect && !is_fresh && !are_within(t, m->asked_us, SECONDS(ASKING_S) + 1)) {
        m->asked_us = t;
        send_rate_request(sender, component, ID_GLOBAL_POSITION_INT, POSITION_HZ);
    }
    if (!(suspect && is_fresh && is_apart(m, status))) {
        m->apart_us = RFC_MAV_NEVER;
    } else if (m->apart_us == RFC_MAV_NEVER) {
        m->apart_us = t;
    }
    const rfc_health blamed = m->false_receiver ? sensors->of[m->false_receiver].health : RFC_HEALTH_UNHEARD;
    if (m->apart_us != RFC_MAV_NEVER && t - m->apart_us >= MILLISECONDS(APART_MS)) {
        m->false_receiver = suspect;
        if (!are_within(t, m->told_us, SECONDS(MISLED_REMINDER_S) + 1)) {
            m->told_us = t;
            text words;
            begin_text(&words, "autopilot follows false GPS ");
            add_number(&words, suspect, 1, "");
            send_text(sender, MAV_SEVERITY_CRITICAL, &words);
        }
    } else if (blamed && (blamed == RFC_HEALTH_HEALTHY || !(status->airborne || suspect))) {
        m->false_receiver = RFC_SENSOR_IMU;
        m->told_us = RFC_MAV_NEVER;
    }
}
