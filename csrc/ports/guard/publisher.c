/* What the ground station is told, and when. Mirrors daemon/publisher.py. */
#include "parts.h"

enum { VALUES_US = 500000, HEARTBEAT_US = 1000000, DIRECTIONS_US = 10000000, REMINDER_US = 30000000 };
/* A recording sent at full speed would otherwise be answered with a flood that buries the alarm. */
enum { WALL_PER_REPEAT_US = 50000, BURST_US = 20 * WALL_PER_REPEAT_US };

static const guard_period NOT_BEGUN = {RFC_MAV_NEVER, RFC_MAV_NEVER};

/* On the autopilot's clock or the wall clock, whichever runs faster. */
static bool is_due(const guard_period *last, const guard_period *now, int32_t period_us, int32_t early_us)
{
    const int64_t passed_us = now->time_us + early_us - last->time_us;
    return passed_us < 0 || passed_us >= period_us || now->wall_us + early_us - last->wall_us >= period_us;
}

static void publisher_peer_keeps_pace(guard_publisher *p) { p->allowance_us = BURST_US; }

static void publisher_start(guard_publisher *p)
{
    p->values = p->heartbeat = NOT_BEGUN;
    publisher_peer_keeps_pace(p);
}

static bool may_repeat(guard_publisher *p, int64_t wall_us)
{
    p->allowance_us += wall_us - p->allowance_wall_us;
    p->allowance_us = p->allowance_us < BURST_US ? p->allowance_us : BURST_US;
    p->allowance_wall_us = wall_us;
    if (wire_is_congested() || p->allowance_us < WALL_PER_REPEAT_US) {
        return false;
    }
    p->allowance_us -= WALL_PER_REPEAT_US;
    return true;
}

static void send_values(guard_sender *sender, const rfc_monitor_status *status, const way *home)
{
    static const char *const names[] = {"RFC_MODE", "RFC_ESC", "RFC_ERR", "RFC_STAT", "RFC_HOME_D", "RFC_HOME_B"};
    const rfc_real values[] = {(rfc_real)status->mode, status->escape_time_s, status->error_bound_m,
                               status->statistic,      home->distance_m,      home->bearing_deg};
    const uint32_t time_boot_ms = (uint32_t)((status->time_us + 500) / 1000);
    for (size_t i = 0; i < ROOM_IN(names) - (home->is_known ? 0 : 2); i++) {
        send_value(sender, ID_NAMED_VALUE_FLOAT, time_boot_ms, names[i], bits_of(values[i]));
    }
    if (status->mode == RFC_MODE_EMERGENCY && status->has_position) {
        send_value(sender, ID_NAMED_VALUE_INT, time_boot_ms, "RFC_LAT", (uint32_t)status->lat_e7);
        send_value(sender, ID_NAMED_VALUE_INT, time_boot_ms, "RFC_LON", (uint32_t)status->lon_e7);
    }
}

static void count_down(guard_publisher *p, const rfc_monitor_status *status, bool has_changed, bool repeats,
                       guard_sender *sender)
{
    static const uint8_t marks_s[] = {0, 5, 10, 20, 30, 60};
    static const char *const causes[] = {[RFC_CAUSE_NONE] = "emergency",
                                         [RFC_CAUSE_ALARM] = "GPS spoofing ALARM",
                                         [RFC_CAUSE_GPS_LOST] = "GPS lost",
                                         [RFC_CAUSE_IMU_LOST] = "IMU data lost"};
    const rfc_real left_s = status->escape_time_s;
    bool is_told = has_changed || (repeats && (int64_t)status->time_us - p->told_us >= REMINDER_US);
    for (size_t i = 0; i < ROOM_IN(marks_s); i++) {
        is_told |= left_s <= marks_s[i] && marks_s[i] < p->told_escape_s;
    }
    if (is_told) {
        p->told_escape_s = left_s;
        p->told_us = (int64_t)status->time_us;
        text t;
        begin_text(&t, causes[status->cause]);
        add_words(&t, ", escape time ");
        if (left_s > 0) {
            add_number(&t, rounded_up(left_s), 1, " s");
        } else {
            add_words(&t, "is up");
        }
        send_text(sender, MAV_SEVERITY_CRITICAL, &t);
    }
}

/* Only flight needs repeats. Better news waits for the reminder, so that the border of two grades does not chatter. */
static void guide(guard_publisher *p, const rfc_monitor_status *status, const way *home, const guard_period *now,
                  guard_sender *sender)
{
    if (!p->is_guiding) {
        p->reminder = NOT_BEGUN;
    }
    if (!p->is_guiding || (home->is_known && status->airborne && is_due(&p->directions, now, DIRECTIONS_US, 0))) {
        p->is_guiding = true;
        p->directions = *now;
        tell_directions(sender, home, status->error_bound_m);
    }
    const guard_fitness fitness = fitness_of(status, home);
    if (status->airborne && (fitness < p->told_fitness || is_due(&p->reminder, now, REMINDER_US, 0))) {
        p->told_fitness = fitness;
        p->reminder = *now;
        tell_fitness(sender, fitness, status);
    }
}

static void publish(guard_publisher *p, const rfc_monitor_status *status, const guard_news *news,
                    const rfc_monitor *monitor, int64_t wall_us, guard_sender *sender)
{
    const guard_period now = {(int64_t)status->time_us, wall_us};
    const bool is_emergency = status->mode == RFC_MODE_EMERGENCY;
    const bool has_changed = status->mode != p->shown_mode || status->cause != p->shown_cause;
    const bool repeats = !has_changed && is_due(&p->values, &now, VALUES_US, 0) && may_repeat(p, wall_us);
    const bool updates = has_changed || repeats;
    const bool beats = updates && is_due(&p->heartbeat, &now, HEARTBEAT_US, VALUES_US / 2);
    const way home = is_emergency && updates ? way_home(&p->home, status) : (way){.is_known = false};
    if (beats) {
        p->heartbeat = now;
        send_heartbeat(sender);
    }
    if (updates) {
        p->values = now;
        send_values(sender, status, &home);
    }
    if (is_emergency) {
        count_down(p, status, has_changed, repeats, sender);
    } else if (has_changed) {
        say(sender, MAV_SEVERITY_NOTICE,
            status->mode != RFC_MODE_NORMAL       ? "initializing"
            : p->shown_mode == RFC_MODE_EMERGENCY ? "normal, GPS trusted again"
                                                  : "normal, GPS trusted");
    }
    tell_news(sender, news, monitor, status);
    p->is_guiding &= is_emergency;
    if (is_emergency && updates) {
        guide(p, status, &home, &now, sender);
    }
    if (is_emergency && beats && status->has_position) {
        send_marker(sender, status->lat_e7, status->lon_e7);
    }
    p->shown_mode = status->mode;
    p->shown_cause = status->cause;
}
