/* Any traffic through the framer, the reader and the monitor, driven as their owners drive them. An input begins on a
 * silent link, or at a moment of one of several vehicles' links. */
#include "binding/pump.h"
#include "fuzz_stream.h"
#include "mavlink/feed.h"
#include "monitor_checks.h"

enum { USUAL_BYTES = 1300, RARITY = 512, STAGES = 4 };

typedef struct {
    rfc_mav_framer framer;
    rfc_mav_reader reader;
    int64_t latest_us[RFC_MAV_SECOND_GPS + 1]; /* by kind, plus one */
    uint64_t digest, frames, samples;          /* of all that was found */
} owner;

typedef struct {
    autopilot sender;
    owner receiver;
    rfc_monitor monitor;
} moment;

static moment starts[VEHICLES][STAGES];
static stream traffic;

static void note(owner *o, uint64_t value) { o->digest = (o->digest ^ value) * 1099511628211u; }

static void restart(rfc_monitor *monitor) {
    const rfc_monitor_config config = rfc_monitor_defaults();
    CHECK(!monitor || rfc_monitor_init(monitor, &config) == RFC_OK);
}

static void check_sample(owner *o, const rfc_mav_sample *s) {
    const rfc_mav_clock *clock = &o->reader.boot.clock;
    CHECK(s->kind <= RFC_MAV_SECOND_GPS);
    CHECK(s->time_us >= 0 && s->time_us >= clock->reference_us - RFC_MAV_LATE_US && s->time_us <= clock->now_us);
    const bool is_gps = s->kind == RFC_MAV_GPS || s->kind == RFC_MAV_SECOND_GPS;
    if (s->kind != RFC_MAV_VEHICLE && (!is_gps || s->as.gps.has_fix)) {
        CHECK(s->time_us >= o->latest_us[s->kind]);
        o->latest_us[s->kind] = s->time_us + 1;
    }
    uint32_t first_value;
    memcpy(&first_value, &s->as, sizeof first_value);
    note(o, (uint64_t)s->time_us << 3 | s->kind);
    note(o, first_value);
}

/* A NaN in any of these would never leave. */
static void check_memory(const rfc_mav_boot *b) {
    const rfc_mav_view *view = &b->attitude.view;
    CHECK(isfinite(view->forward_mps2 + view->down_mps2 + view->pitch_radps));
    CHECK(isfinite(view->last[0] + view->last[1] + view->last[2] + view->last[3]));
    CHECK(isfinite(b->air.altitude_m) && isfinite(b->air.offset_pa));
}

/* This believes a stray clock much sooner than the real owners do. Returns whether to give the frame again. */
static bool judge_clock(rfc_mav_reader *reader) {
    const rfc_mav_clock *clock = &reader->boot.clock;
    if (clock->strays < 2) {
        return false;
    }
    (clock->stray_us > clock->now_us ? rfc_mav_leap : rfc_mav_reboot)(reader);
    return true;
}

static void take_frame(owner *o, const rfc_mav_frame *frame, rfc_monitor *monitor) {
    rfc_mav_reader *reader = &o->reader;
    const rfc_mav_clock *clock = &reader->boot.clock;
    if (rfc_mav_is_autopilot(frame) && !reader->is_following) {
        rfc_mav_follow(reader, frame);
    }
    if (!rfc_mav_is_ours(reader, frame)) {
        return;
    }
    rfc_mav_found found;
    const int64_t before_us = clock->now_us;
    if (rfc_mav_take(reader, frame, &found)) {
        CHECK(clock->now_us >= before_us && (before_us < 0 || clock->now_us <= before_us + RFC_MAV_LEAP_US));
    } else {
        CHECK(found.count == 0 && clock->now_us == before_us && !rfc_mav_knows_the_moment(reader));
        if (!judge_clock(reader)) {
            return;
        }
        if (clock->now_us < 0) {
            memset(o->latest_us, 0, sizeof o->latest_us);
            restart(monitor);
        }
        CHECK(rfc_mav_take(reader, frame, &found));
    }
    CHECK(found.count <= 5);
    o->samples += found.count;
    for (size_t i = 0; i < found.count; i++) {
        check_sample(o, &found.samples[i]);
        (void)(monitor && rfc_mav_feed(monitor, &found.samples[i]));
    }
    check_memory(&reader->boot);
}

/* In pieces of 1 to `widest` bytes, or whole if that is 0. Each ends its buffer, so a read past it is seen. */
static void receive(owner *o, rfc_monitor *monitor, size_t widest) {
    const uint64_t skipped_before = o->framer.skipped_bytes;
    size_t given = 0, framed = 0;
    uint32_t seed = (uint32_t)traffic.size;
    while (given < traffic.size) {
        seed = seed * 1664525u + 1013904223u;
        const size_t left = traffic.size - given, wanted = widest ? 1 + (seed >> 16) % widest : left;
        const size_t size = wanted < left ? wanted : left;
        static uint8_t guarded[sizeof traffic.bytes];
        rfc_mav_bytes piece = {memcpy(guarded + sizeof guarded - size, traffic.bytes + given, size), size};
        given += size;
        rfc_mav_frame frame;
        while (rfc_mav_next(&o->framer, &piece, given == traffic.size, &frame)) {
            const size_t at = framed + (size_t)(o->framer.skipped_bytes - skipped_before);
            CHECK(frame.size <= RFC_MAV_LONGEST_FRAME && frame.header + frame.length + 2 <= frame.size);
            CHECK(at + frame.size <= given && memcmp(frame.raw, traffic.bytes + at, frame.size) == 0);
            framed += frame.size;
            o->frames++;
            note(o, at << 16 | frame.size);
            take_frame(o, &frame, monitor);
        }
        CHECK(piece.size == 0 && given - framed - (o->framer.skipped_bytes - skipped_before) < RFC_MAV_LONGEST_FRAME);
    }
    CHECK(framed + (o->framer.skipped_bytes - skipped_before) == traffic.size);
}

/* Whether it is of flow, range or odometry. In those, NaN stands for what is not known. */
static bool check_relative(const double *row) {
    const int kind = (int)row[0];
    if (kind != RFC_ROW_FLOW && kind != RFC_ROW_RANGE && kind != RFC_ROW_ODOMETRY) {
        return false;
    }
    for (size_t i = 1; i < sizeof(rfc_row) / sizeof *row; i++) {
        CHECK(isfinite(row[i]) || (isnan(row[i]) && i > 1 && kind != RFC_ROW_FLOW));
    }
    return true;
}

/* The loop of the daemon and of replay must find as much from the same `start`, and record every frame. */
static void check_pump(const owner *start, const owner *end) {
    static rfc_pump pump;
    pump.sensors = (rfc_link_sensors){.has_flow = false};
    rfc_mav_framer framer = start->framer;
    pump.reader = start->reader;
    pump.framer = &framer;
    pump.records = true;
    pump.rows_at_once = RFC_PUMP_ROWS;
    pump.frames = 0;
    rfc_pump_begin(&pump, traffic.bytes, traffic.size, false, true);
    size_t rows = 0, taped = 0;
    for (rfc_pump_stop stop = RFC_PUMP_FULL; stop != RFC_PUMP_DRAINED; pump.rows_made = pump.taped = 0) {
        stop = rfc_pump_run(&pump);
        pump.is_to_take = stop == RFC_PUMP_STRAY && judge_clock(&pump.reader);
        for (size_t i = 0; i < pump.rows_made; i++) {
            rows += !check_relative(pump.rows[i]);
        }
        taped += pump.taped;
    }
    CHECK(pump.frames == end->frames && rows == end->samples);
    CHECK(taped + (framer.skipped_bytes - start->framer.skipped_bytes) == traffic.size + 8 * pump.frames);
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    static const int rounds[STAGES] = {0, 1, 18, 42};
    (void)argc, (void)argv;
    for (int vehicle = 0; vehicle < VEHICLES; vehicle++) {
        moment now = {.sender = autopilot_of(vehicle)};
        restart(&now.monitor);
        for (int stage = 0; stage < STAGES; stage++) {
            clear_stream(&traffic, sizeof traffic.bytes);
            for (int i = 0; i < rounds[stage]; i++) {
                send_round(&traffic, &now.sender, USUAL_MESSAGES, 100000);
            }
            receive(&now.receiver, &now.monitor, 0);
            starts[vehicle][stage] = now;
        }
        rfc_monitor_status status;
        rfc_monitor_read(&now.monitor, &status);
        CHECK(status.has_position); /* or this traffic no longer reaches the monitor */
    }
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static moment now;
    input in = {data, size};
    const uint8_t start = take_byte(&in), split = take_byte(&in);
    now = starts[start % VEHICLES][start / VEHICLES % STAGES];
    clear_stream(&traffic, is_one_in(RARITY, data, size) ? sizeof traffic.bytes : USUAL_BYTES);
    if (split >= 248 && in.left <= traffic.room) { /* the input as it is */
        send_bytes(&traffic, in.data, in.left);
        traffic.is_damaged = true;
    }
    while (split < 248 && in.left > 0 && has_room(&traffic)) {
        take_traffic(&traffic, &now.sender, &in);
    }
    now.receiver.frames = now.receiver.samples = 0;
    owner piecewise = now.receiver;
    receive(&now.receiver, &now.monitor, 0);
    if (split % 2 && piecewise.reader.is_following) {
        check_pump(&piecewise, &now.receiver);
    }
    receive(&piecewise, NULL, split < 8 ? 1 : 3u * split);
    CHECK(piecewise.digest == now.receiver.digest);
    CHECK(traffic.is_damaged || now.receiver.frames == traffic.sound_frames);
    rfc_monitor_status status;
    rfc_monitor_read(&now.monitor, &status);
    check_status(&status);
    check_sensors(&now.monitor);
    return 0;
}
