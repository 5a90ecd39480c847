/* Private: runs the MAVLink reader over a buffer, and returns only where Python is needed. */
#ifndef RFC_BINDING_PUMP_H
#define RFC_BINDING_PUMP_H

#include "../mavlink/reader.h"
#include "../relative/relative.h"
#include "monitor.h"

/* cffi begin */

typedef enum {
    RFC_PUMP_DRAINED, /* the input is used up */
    RFC_PUMP_FULL,    /* of rows or of tape */
    RFC_PUMP_DUE,     /* the row that was fed last raised an event, is a fix, or has reached `due_t` */
    RFC_PUMP_WANTED,  /* `frame` is for Python. Its samples come before it */
    RFC_PUMP_STRAY    /* its stamp does not fit the clock */
} rfc_pump_stop;

enum { RFC_PUMP_IDS = 512, RFC_PUMP_OURS = 1, RFC_PUMP_OTHERS = 2, RFC_PUMP_ROWS = 2048 };

typedef struct {
    rfc_mav_reader reader;
    rfc_mav_framer *framer;
    rfc_mav_bytes input;
    bool has_ended;
    bool is_framed; /* the input is whole frames that were found and checked before, so it must not be cut anew */
    uint64_t frames; /* of any sender */
    rfc_mav_frame frame;
    bool is_to_take, is_to_tell, is_to_record; /* what is left to do with that frame */
    uint8_t wanted[RFC_PUMP_IDS];              /* by message, from whom. The last entry is for all higher ids */
    uint32_t counts[RFC_PUMP_IDS];             /* of the autopilot's frames */
    uint16_t counted[RFC_PUMP_IDS], kinds_counted; /* which of those are not zero */
    uint8_t kept[RFC_MAV_LONGEST_FRAME];       /* the autopilot's latest frame of `kept_id` */
    uint32_t kept_id;

    rfc_monitor *monitor; /* without one, the rows only gather */
    double due_t;
    size_t rows_before, rows_fed; /* the last run passed the rows between these, which stay until the next */
    size_t rows_made, rows_at_once;

    bool records;
    uint64_t stamp_us;
    size_t taped;

    rfc_link_sensors sensors;
    bool has_neighbours; /* another vehicle is on the link */

    rfc_row rows[RFC_PUMP_ROWS];
    uint8_t tape[65536]; /* the frames as a telemetry log */
} rfc_pump;

/* The input must stay where it is until the pump has drained it, or begins again. */
static void rfc_pump_begin(rfc_pump *pump, const uint8_t *input, size_t size, bool is_framed, bool has_ended);
static rfc_pump_stop rfc_pump_run(rfc_pump *pump);

/* Only finds frames, and copies them to `bytes`, which has room for the input and the framer's window. */
typedef struct {
    uint32_t id, start, payload, checksum, end, system, component;
} rfc_pump_place;
static size_t rfc_pump_frames(rfc_mav_framer *framer, const uint8_t *input, size_t size, bool has_ended,
                              uint8_t *bytes, rfc_pump_place *places);

/* cffi end */

enum { MOST_ROWS_OF_A_FRAME = 7 }; /* five of the reader, and two of the relative sensors */

static size_t rfc_pump_frames(rfc_mav_framer *framer, const uint8_t *input, size_t size, bool has_ended,
                              uint8_t *bytes, rfc_pump_place *places)
{
    rfc_mav_bytes left = {input, size};
    rfc_mav_frame f;
    size_t count = 0;
    for (uint32_t at = 0; rfc_mav_next(framer, &left, has_ended, &f); at += f.size) {
        __builtin_memcpy(bytes + at, f.raw, f.size);
        places[count++] =
            (rfc_pump_place){f.id, at, at + f.header, at + f.header + f.length, at + f.size, f.system, f.component};
    }
    return count;
}

static double if_known(bool is_known, double value) { return is_known ? value : __builtin_nan(""); }

static void write_fix(const rfc_gps *gps, double *v)
{
    v[0] = gps->has_fix;
    v[1] = gps->lat_e7 / 1e7;
    v[2] = gps->lon_e7 / 1e7;
    v[3] = gps->altitude_m;
    v[4] = if_known(gps->has_velocity, gps->north_mps);
    v[5] = if_known(gps->has_velocity, gps->east_mps);
    v[6] = if_known(gps->satellites > 0, gps->satellites);
    v[7] = if_known(gps->hdop > 0, gps->hdop);
    v[8] = if_known(gps->accuracy_m > 0, gps->accuracy_m);
    v[9] = gps->spoofing_flag;
}

static void add_row(rfc_pump *pump, const rfc_mav_sample *sample)
{
    static const struct {
        uint8_t kind, values;
    } layouts[] = {
        [RFC_MAV_IMU] = {RFC_ROW_IMU, 6},           [RFC_MAV_ATTITUDE] = {RFC_ROW_ATTITUDE, 3},
        [RFC_MAV_BARO] = {RFC_ROW_BARO, 1},         [RFC_MAV_AIRSPEED] = {RFC_ROW_AIRSPEED, 1},
        [RFC_MAV_GPS] = {RFC_ROW_GPS, 0},           [RFC_MAV_SECOND_GPS] = {RFC_ROW_SECOND_GPS, 0},
        [RFC_MAV_VEHICLE] = {RFC_ROW_VEHICLE, 0},
    };
    double *row = __builtin_memset(pump->rows[pump->rows_made++], 0, sizeof(rfc_row)), *v = row + 2;
    row[0] = layouts[sample->kind].kind;
    row[1] = (double)sample->time_us / 1e6;
    for (size_t i = 0; i < layouts[sample->kind].values; i++) {
        v[i] = sample->as.values[i];
    }
    if (sample->kind == RFC_MAV_IMU) {
        rfc_turns_add(&pump->sensors.turns, row[1], v[3], v[4]);
    } else if (sample->kind == RFC_MAV_GPS || sample->kind == RFC_MAV_SECOND_GPS) {
        write_fix(&sample->as.gps, v);
    } else if (sample->kind == RFC_MAV_VEHICLE) {
        v[0] = sample->as.vehicle.kind;
        v[1] = sample->as.vehicle.armed;
        v[2] = sample->as.vehicle.airborne;
    }
}

/* A camera's script often has a system id of its own. With one vehicle on the link, it can only be ours. */
static bool is_from_aboard(const rfc_pump *pump)
{
    const int64_t roll_call_us = 2500000; /* every vehicle on the link has sent a heartbeat by then */
    const rfc_mav_boot *boot = &pump->reader.boot;
    return pump->frame.system == pump->reader.system ||
           (!pump->has_neighbours && boot->clock.now_us - boot->first_us >= roll_call_us);
}

static void add_relative_rows(rfc_pump *pump, bool is_ours)
{
    static const uint8_t kinds[] = {[RFC_RELATIVE_FLOW] = RFC_ROW_FLOW,
                                    [RFC_RELATIVE_RANGE] = RFC_ROW_RANGE,
                                    [RFC_RELATIVE_ODOMETRY] = RFC_ROW_ODOMETRY};
    const rfc_mav_clock *clock = &pump->reader.boot.clock;
    if (!pump->reader.is_following || clock->now_us < 0) {
        return;
    }
    const double now = (double)clock->now_us / 1e6;
    rfc_relative_found found = {.count = 0};
    if (is_ours && !clock->strays) {
        rfc_relative_of_autopilot(&pump->sensors, &pump->frame, now, &found);
    } else if (!is_ours && rfc_mav_knows_the_moment(&pump->reader) && is_from_aboard(pump)) {
        rfc_relative_of_component(&pump->sensors, &pump->frame, now, &found);
    }
    for (size_t i = 0; i < found.count; i++) {
        double *row = __builtin_memset(pump->rows[pump->rows_made++], 0, sizeof(rfc_row));
        row[0] = kinds[found.samples[i].kind];
        row[1] = found.samples[i].t;
        __builtin_memcpy(row + 2, found.samples[i].fields, sizeof found.samples[i].fields);
    }
}

static bool feed_until_due(rfc_pump *pump)
{
    if (!pump->monitor) {
        pump->rows_fed = pump->rows_made;
    }
    while (pump->rows_fed < pump->rows_made) {
        const double *row = pump->rows[pump->rows_fed++];
        feed_row(pump->monitor, NULL, row); /* it is never a reboot, which needs the configuration */
        const bool is_fix = (int)row[0] == RFC_ROW_GPS || (int)row[0] == RFC_ROW_SECOND_GPS;
        if (pump->monitor->events || is_fix || row[1] >= pump->due_t) {
            return true;
        }
    }
    return false;
}

static void record_frame(rfc_pump *pump)
{
    for (int shift = 56; shift >= 0; shift -= 8) {
        pump->tape[pump->taped++] = (uint8_t)(pump->stamp_us >> shift);
    }
    __builtin_memcpy(pump->tape + pump->taped, pump->frame.raw, pump->frame.size);
    pump->taped += pump->frame.size;
}

static bool find_frame(rfc_pump *pump)
{
    if (!pump->is_framed) {
        return rfc_mav_next(pump->framer, &pump->input, pump->has_ended, &pump->frame);
    }
    if (!pump->input.size) {
        return false;
    }
    rfc_mav_describe(pump->input.at, &pump->frame);
    pump->input.at += pump->frame.size;
    pump->input.size -= pump->frame.size;
    return true;
}

static void meet_frame(rfc_pump *pump)
{
    const uint16_t id = (uint16_t)(pump->frame.id < RFC_PUMP_IDS ? pump->frame.id : RFC_PUMP_IDS - 1);
    pump->is_to_take = rfc_mav_is_ours(&pump->reader, &pump->frame);
    pump->is_to_tell = pump->wanted[id] & (pump->is_to_take ? RFC_PUMP_OURS : RFC_PUMP_OTHERS);
    pump->is_to_record = pump->records;
    pump->frames++;
    if (!pump->is_to_take) {
        add_relative_rows(pump, false);
    }
    if (pump->is_to_take && pump->frame.id == pump->kept_id) {
        __builtin_memcpy(pump->kept, pump->frame.raw, pump->frame.size);
    }
    if (pump->is_to_take && pump->counts[id] < UINT32_MAX && !pump->counts[id]++) {
        pump->counted[pump->kinds_counted++] = id;
    }
}

static void rfc_pump_begin(rfc_pump *pump, const uint8_t *input, size_t size, bool is_framed, bool has_ended)
{
    pump->input = (rfc_mav_bytes){input, size};
    pump->is_framed = is_framed;
    pump->has_ended = has_ended;
    pump->is_to_take = pump->is_to_tell = pump->is_to_record = false;
    pump->rows_fed = pump->rows_made = 0;
}

static rfc_pump_stop rfc_pump_run(rfc_pump *pump)
{
    if (pump->rows_fed == pump->rows_made) {
        pump->rows_fed = pump->rows_made = 0;
    }
    pump->rows_before = pump->rows_fed;
    for (rfc_mav_found found;;) {
        if (pump->is_to_take) {
            pump->is_to_take = false;
            if (!rfc_mav_take(&pump->reader, &pump->frame, &found)) {
                return RFC_PUMP_STRAY;
            }
            for (size_t i = 0; i < found.count; i++) {
                add_row(pump, &found.samples[i]);
            }
            add_relative_rows(pump, true);
        }
        if (feed_until_due(pump)) {
            return RFC_PUMP_DUE;
        }
        if (pump->is_to_tell) {
            pump->is_to_tell = false;
            return RFC_PUMP_WANTED;
        }
        if (pump->is_to_record) {
            pump->is_to_record = false;
            record_frame(pump);
        }
        const bool lacks_rows = pump->rows_made + MOST_ROWS_OF_A_FRAME > RFC_PUMP_ROWS;
        if (lacks_rows || pump->rows_made >= pump->rows_at_once ||
            pump->taped + sizeof pump->stamp_us + RFC_MAV_LONGEST_FRAME > sizeof pump->tape) {
            return RFC_PUMP_FULL;
        }
        if (!find_frame(pump)) {
            return RFC_PUMP_DRAINED;
        }
        meet_frame(pump);
    }
}

#endif
