/* The monitor's events, in words. Mirrors resilient_fc/events.py. */
#include "parts.h"
#include "words.h"

static void tell_alarm(guard_sender *sender, rfc_test test)
{
    static const char *const reasons[] = {WORDS_OF_ALARMS};
    say(sender, MAV_SEVERITY_WARNING, reasons[test]);
}

static void tell_recovery(guard_sender *sender, rfc_real hidden_m, bool is_by_operator)
{
    text t;
    if (is_by_operator) {
        begin_text(&t, "the operator accepted GPS");
    } else if (hidden_m > 0) {
        begin_text(&t, "GPS agrees; up to ");
        add_length(&t, hidden_m);
        add_words(&t, " could hide");
    } else {
        begin_text(&t, "GPS agrees with the IMU again");
    }
    send_text(sender, MAV_SEVERITY_NOTICE, &t);
}

static void tell_warnings(guard_sender *sender, uint32_t events, const rfc_monitor *monitor)
{
    static const char *const warnings[] = {WORDS_OF_WARNINGS};
    static const char *const set_aside[][RFC_HEALTH_WRONG_SCALE + 1] = {WORDS_OF_RECEIVERS_SET_ASIDE};
    for (size_t bit = 0; bit < ROOM_IN(warnings); bit++) {
        if (events >> bit & 1 && warnings[bit]) {
            say(sender, MAV_SEVERITY_WARNING, warnings[bit]);
        }
    }
    for (size_t receiver = 0; receiver < ROOM_IN(set_aside); receiver++) {
        if (events >> receiver & RFC_EVENT_GPS_SET_ASIDE) {
            rfc_sensors sensors;
            rfc_monitor_sensors(monitor, &sensors);
            say(sender, MAV_SEVERITY_WARNING, set_aside[receiver][sensors.of[RFC_SENSOR_GPS + receiver].health]);
        }
    }
}

/* An alarm that still holds has the last word. */
static void tell_news(guard_sender *sender, const guard_news *news, const rfc_monitor *monitor,
                      const rfc_monitor_status *status)
{
    const bool is_alarm = news->events & RFC_EVENT_ALARM, holds = status->cause == RFC_CAUSE_ALARM;
    if (news->warning) {
        say(sender, MAV_SEVERITY_WARNING, news->warning);
    }
    if (is_alarm && !holds) {
        tell_alarm(sender, status->alarm_test);
    }
    if (news->events & RFC_EVENT_RECOVERED) {
        tell_recovery(sender, status->hidden_offset_m, news->is_by_operator);
    }
    if (news->events) {
        tell_warnings(sender, news->events, monitor);
    }
    if (is_alarm && holds) {
        tell_alarm(sender, status->alarm_test);
    }
}
