/* The guard as one translation unit: it owns the reader, and hands each frame to the part that it concerns. Mirrors
 * daemon/guard.py and mavlink/telemetry.py. */
#include "mavlink/feed.h"
#include "parts.h"

#include "sender.c"

#include "events.c"
#include "guidance.c"
#include "interference.c"
#include "misled.c"
#include "publisher.c"
#include "rival.c"
#include "streams.c"
#include "watch.c"

enum { STEP_US = 500000, LISTEN_FIRST_S = 3 };

static const guard_news NO_NEWS = {.events = 0};

bool guard_start(guard *g, const guard_settings *settings)
{
    __builtin_memset(g, 0, sizeof *g);
    g->settings = *settings;
    g->step_us = g->watch.fresh_us = RFC_MAV_NEVER;
    g->call_out_wall_us = SECONDS(LISTEN_FIRST_S);
    g->sender.system = settings->system ? settings->system : 1;
    interference_start(&g->interference);
    misled_start(&g->misled);
    publisher_start(&g->publisher);
    if (rfc_monitor_init(&g->watch.monitor, &settings->monitor) != RFC_OK) {
        return false;
    }
    send_heartbeat(&g->sender);
    return true;
}

/* Home is where the monitor, trusting GPS, last saw the vehicle on the ground. */
static void report(guard *g, const guard_news *news)
{
    rfc_monitor_status *status = &g->status;
    watch_read(&g->watch, g->wall_us, g->settings.stale_after_us, status);
    if (rfc_mav_vehicle_at(&g->reader.vehicle, (int64_t)status->time_us).airborne == RFC_AIRBORNE_NO) {
        const bool is_trusted = status->mode == RFC_MODE_NORMAL && !g->misled.false_receiver;
        g->publisher.home = (guard_place){status->lat_e7, status->lon_e7, is_trusted};
    }
    publish(&g->publisher, status, news, &g->watch.monitor, g->wall_us, &g->sender);
}

static void request_streams(guard *g)
{
    if (!wire_is_congested()) {
        streams_request(&g->streams, g->reader.boot.clock.now_us, g->wall_us, &g->sender);
    }
}

void guard_tick(guard *g, int64_t wall_us)
{
    g->wall_us = wall_us;
    if (g->reader.is_following) {
        report(g, &NO_NEWS);
        request_streams(g);
        if (!g->watch.is_stale) {
            streams_advise(&g->streams, &g->sender);
        }
    } else if (wall_us >= g->call_out_wall_us) {
        g->call_out_wall_us = wall_us + SECONDS(1);
        send_heartbeat(&g->sender);
    }
}

static bool has_more_to_say(const guard *g)
{
    const guard_period now = {g->reader.boot.clock.now_us, g->wall_us};
    return g->status.mode != RFC_MODE_NORMAL || is_due(&g->publisher.values, &now, VALUES_US, 0);
}

/* After each call of the monitor. Most IMU samples end at the first test. */
static void step(guard *g, int64_t t, bool is_fix, guard_news *news)
{
    news->events = rfc_monitor_take_events(&g->watch.monitor);
    const bool matters = t >= g->step_us || news->events || news->warning || news->is_reboot;
    if (!matters && !(is_fix && has_more_to_say(g))) {
        return;
    }
    report(g, news);
    if (t >= g->step_us) {
        g->step_us = (int64_t)(((uint64_t)(t < 0 ? 0 : t) / STEP_US + 1) * STEP_US);
        request_streams(g);
    }
    if (matters && !g->watch.is_stale) {
        rfc_sensors sensors;
        rfc_monitor_sensors(&g->watch.monitor, &sensors);
        misled_tick(&g->misled, &g->status, &sensors, g->reader.component, &g->sender);
    }
}

static void reboot(guard *g)
{
    const int64_t t = rival_start_us(&g->rival, &g->reader.boot.clock);
    rfc_mav_reboot(&g->reader);
    interference_start(&g->interference);
    streams_restart(&g->streams);
    (void)rfc_monitor_init(&g->watch.monitor, &g->settings.monitor);
    (void)rfc_monitor_advance(&g->watch.monitor, t < 0 ? 0 : (uint64_t)t);
    g->step_us = RFC_MAV_NEVER;
    g->publisher.home.is_known = false;
    g->misled.false_receiver = RFC_SENSOR_IMU;
    step(g, t, false, &(guard_news){.is_reboot = true});
}

static void take_samples(guard *g, const rfc_mav_frame *frame)
{
    rfc_mav_found found;
    if (!rfc_mav_take(&g->reader, frame, &found)) {
        const verdict stray = rival_weigh(&g->rival, &g->reader.boot.clock, g->reader.vehicle.armed);
        if (stray == UNDECIDED) {
            return;
        }
        if (stray == LEAPT) {
            rfc_mav_leap(&g->reader);
        } else {
            reboot(g);
        }
        (void)rfc_mav_take(&g->reader, frame, &found);
    }
    for (const rfc_mav_sample *sample = found.samples; sample < found.samples + found.count; sample++) {
        (void)rfc_mav_feed(&g->watch.monitor, sample);
        guard_news news = NO_NEWS;
        step(g, sample->time_us, sample->kind == RFC_MAV_GPS || sample->kind == RFC_MAV_SECOND_GPS, &news);
    }
}

static void hear_of_interference(guard *g, uint32_t id, const rfc_mav_payload *p)
{
    const int64_t t = g->reader.boot.clock.now_us;
    if (t < 0) {
        return;
    }
    const levels said = levels_in(id, p, t);
    for (size_t threat = 0; threat < THREATS; threat++) {
        const char *warning = interference_take(&g->interference, threat, said.of[threat], id == ID_GNSS_INTEGRITY, t);
        if (warning) {
            step(g, t, false, &(guard_news){.warning = warning});
        }
    }
    g->reader.boot.gps.spoofed_until_us = g->interference.flags[SPOOFING].detected_until_us;
}

static void hear_autopilot(guard *g, const rfc_mav_frame *frame)
{
    take_samples(g, frame);
    rfc_mav_payload p;
    if (frame->id == ID_HEARTBEAT) {
        g->sender.version_1 = g->reader.vehicle.speaks_version_1;
        if (g->reader.vehicle.has_wing) {
            streams_add_wing(&g->streams);
        }
    } else if (frame->id == ID_COMMAND_ACK) {
        mav_unpack(frame, &p);
        streams_acknowledgement(&g->streams, &p);
    } else if (frame->id == ID_GLOBAL_POSITION_INT) {
        mav_unpack(frame, &p);
        misled_receive(&g->misled, &p);
    } else if (frame->id == ID_GNSS_INTEGRITY || frame->id == ID_EVENT || frame->id == ID_STATUSTEXT) {
        mav_unpack(frame, &p);
        hear_of_interference(g, frame->id, &p);
    }
    streams_count(&g->streams, frame->id);
}

static void meet(guard *g, const rfc_mav_frame *frame)
{
    if (frame->id == ID_HEARTBEAT && rfc_mav_is_autopilot(frame) &&
        (!g->settings.system || frame->system == g->settings.system)) {
        rfc_mav_follow(&g->reader, frame);
        g->sender.system = frame->system;
        g->sender.version_1 = g->reader.vehicle.speaks_version_1;
        streams_start(&g->streams, &g->reader, g->settings.baud);
        guard_tick(g, g->wall_us);
    }
}

/* The answer follows all that earlier input caused, so a simulator can keep in step with it. */
static void answer_ping(guard *g, const rfc_mav_frame *frame)
{
    rfc_mav_payload p;
    mav_unpack(frame, &p);
    if (!p.at[AT_PING_target_system] && !p.at[AT_PING_target_component] && !wire_is_congested()) {
        publisher_peer_keeps_pace(&g->publisher);
        p.at[AT_PING_target_system] = frame->system;
        p.at[AT_PING_target_component] = frame->component;
        send(&g->sender, ID_PING, &p, LENGTH_PING);
    }
}

/* A broadcast does not count: it could be meant for another vehicle, or for another program. */
static void answer_operator(guard *g, const rfc_mav_frame *frame)
{
    rfc_mav_payload p;
    mav_unpack(frame, &p);
    if (mav_u16(&p, AT_COMMAND_LONG_command) != MAV_CMD_USER_1 || mav_u32(&p, AT_COMMAND_LONG_param1) != bits_of(1) ||
        p.at[AT_COMMAND_LONG_target_system] != g->reader.system ||
        p.at[AT_COMMAND_LONG_target_component] != MAV_COMP_ID_ONBOARD_COMPUTER) {
        return;
    }
    if (g->reader.boot.told && !rfc_mav_is_ours(&g->reader, frame)) {
        (void)rfc_monitor_accept_gps(&g->watch.monitor);
        step(g, g->reader.boot.clock.now_us, false, &(guard_news){.is_by_operator = true});
    }
    report(g, &NO_NEWS);
    const bool is_accepted = g->status.mode == RFC_MODE_NORMAL;
    p = (rfc_mav_payload){
        {[AT_COMMAND_ACK_result] = is_accepted ? MAV_RESULT_ACCEPTED : MAV_RESULT_TEMPORARILY_REJECTED,
         [AT_COMMAND_ACK_target_system] = frame->system,
         [AT_COMMAND_ACK_target_component] = frame->component}};
    put(&p, AT_COMMAND_ACK_command, 2, MAV_CMD_USER_1);
    send(&g->sender, ID_COMMAND_ACK, &p, g->sender.version_1 ? AT_COMMAND_ACK_progress : LENGTH_COMMAND_ACK);
}

void guard_receive(guard *g, rfc_mav_bytes input, int64_t wall_us)
{
    g->wall_us = wall_us;
    rfc_mav_frame frame;
    while (rfc_mav_next(&g->framer, &input, false, &frame)) {
        if (!g->reader.is_following) {
            meet(g, &frame);
            continue;
        }
        if (rfc_mav_is_ours(&g->reader, &frame)) {
            hear_autopilot(g, &frame);
        }
        if (frame.id == ID_PING) {
            answer_ping(g, &frame);
        } else if (frame.id == ID_COMMAND_LONG) {
            answer_operator(g, &frame);
        }
    }
}
