#include "protocol.h"

/* Framing is SLIP (RFC 1055). */
enum { END = 0xC0, ESCAPE = 0xDB, ESCAPED_END = 0xDC, ESCAPED_ESCAPE = 0xDD };

enum { START, IMU, ATTITUDE, GPS, BARO, AIRSPEED, VEHICLE, ADVANCE, ACCEPT_GPS, REQUEST_KINDS, WANTS_REPLY = 0x80 };
enum { HEADER_BYTES = 9, CHECKSUM_BYTES = 2 };
static const uint8_t FIELD_BYTES[REQUEST_KINDS] = {[START] = 17, [IMU] = 24,     [ATTITUDE] = 12, [GPS] = 30,
                                                   [BARO] = 4,   [AIRSPEED] = 4, [VEHICLE] = 3};

/* CRC-16/CCITT-FALSE. It is sent high byte first, which makes that of a whole sound frame zero. */
#define CHECKSUM_SEED 0xFFFFu
static uint16_t add_to_checksum(uint16_t checksum, uint8_t byte) {
    uint32_t mixed = (uint32_t)(checksum >> 8) ^ byte;
    mixed ^= mixed >> 4;
    return (uint16_t)((uint32_t)checksum << 8 ^ mixed << 12 ^ mixed << 5 ^ mixed);
}

typedef union {
    uint32_t bits;
    float real;
} word;

void port_start(port *link, rfc_monitor *monitor) {
    *link = (port){.monitor = monitor};
    const rfc_monitor_config defaults = rfc_monitor_defaults();
    (void)rfc_monitor_init(link->monitor, &defaults);
    rfc_monitor_read(link->monitor, &link->status);
}

/* ---- Receiving ---- */

static bool end_frame(port *link) {
    uint16_t checksum = CHECKSUM_SEED;
    for (size_t i = 0; i < link->length; i++) {
        checksum = add_to_checksum(checksum, link->request[i]);
    }
    const bool spoiled = link->spoiled || link->escaped;
    link->escaped = link->spoiled = false;
    if (!spoiled && link->length >= HEADER_BYTES + CHECKSUM_BYTES && checksum == 0) {
        return true;
    }
    if (spoiled || link->length > 0) {
        link->damaged_frames++;
    }
    link->length = 0;
    return false;
}

bool port_receive(port *link, uint8_t byte) {
    if (byte == END) {
        return end_frame(link);
    }
    uint8_t value = byte;
    if (link->escaped) {
        link->escaped = false;
        link->spoiled = link->spoiled || (byte != ESCAPED_END && byte != ESCAPED_ESCAPE);
        value = byte == ESCAPED_END ? END : ESCAPE;
    } else if (byte == ESCAPE) {
        link->escaped = true;
        return false;
    }
    if (link->length < PORT_REQUEST_BYTES) {
        link->request[link->length++] = value;
    } else {
        link->spoiled = true;
    }
    return false;
}

/* ---- Executing ---- */

static uint32_t word_at(const uint8_t *fields, size_t index) {
    const uint8_t *bytes = &fields[4 * index];
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static rfc_real real_at(const uint8_t *fields, size_t index) { return (word){.bits = word_at(fields, index)}.real; }

static rfc_result start(rfc_monitor *monitor, const uint8_t *fields, size_t length) {
    rfc_monitor_config config = rfc_monitor_defaults();
    config.tolerance_m = real_at(fields, 0);
    config.launch_radius_m = real_at(fields, 1);
    config.launch_lat_e7 = (int32_t)word_at(fields, 2);
    config.launch_lon_e7 = (int32_t)word_at(fields, 3);
    config.paper_rules = fields[16] != 0;
    config.strict_return = length > FIELD_BYTES[START] && fields[17] != 0;
    return rfc_monitor_init(monitor, &config);
}

static rfc_result take_gps(rfc_monitor *monitor, uint64_t time_us, const uint8_t *fields) {
    const uint8_t flags = fields[29];
    const rfc_gps gps = {
        .lat_e7 = (int32_t)word_at(fields, 0),
        .lon_e7 = (int32_t)word_at(fields, 1),
        .altitude_m = real_at(fields, 2),
        .north_mps = real_at(fields, 3),
        .east_mps = real_at(fields, 4),
        .hdop = real_at(fields, 5),
        .accuracy_m = real_at(fields, 6),
        .satellites = fields[28],
        .has_fix = (flags & 1u) != 0,
        .has_altitude = (flags & 2u) != 0,
        .has_velocity = (flags & 4u) != 0,
        .spoofing_flag = (flags & 8u) != 0,
    };
    return rfc_monitor_gps(monitor, time_us, &gps);
}

static rfc_result call_monitor(rfc_monitor *monitor, unsigned kind, uint64_t time_us, const uint8_t *fields,
                               size_t length) {
    switch (kind) {
    case START:
        return start(monitor, fields, length);
    case IMU:
        return rfc_monitor_imu(monitor, time_us, real_at(fields, 0), real_at(fields, 1), real_at(fields, 2),
                               real_at(fields, 3), real_at(fields, 4), real_at(fields, 5));
    case ATTITUDE:
        return rfc_monitor_attitude(monitor, time_us, real_at(fields, 0), real_at(fields, 1), real_at(fields, 2));
    case GPS:
        return take_gps(monitor, time_us, fields);
    case BARO:
        return rfc_monitor_baro(monitor, time_us, real_at(fields, 0));
    case AIRSPEED:
        return rfc_monitor_airspeed(monitor, time_us, real_at(fields, 0));
    case VEHICLE:
        return rfc_monitor_vehicle(monitor, time_us, (rfc_vehicle_kind)fields[0], fields[1] != 0,
                                   (rfc_airborne)fields[2]);
    case ADVANCE:
        return rfc_monitor_advance(monitor, time_us);
    default:
        return rfc_monitor_accept_gps(monitor);
    }
}

bool port_execute(port *link) {
    const unsigned kind = link->request[0] & ~(unsigned)WANTS_REPLY;
    const uint64_t time_us = word_at(&link->request[1], 0) | (uint64_t)word_at(&link->request[1], 1) << 32;
    const size_t length = link->length - HEADER_BYTES - CHECKSUM_BYTES;
    const bool with_option = kind == START && length == FIELD_BYTES[START] + 1u;
    const bool known = with_option || (kind < REQUEST_KINDS && length == FIELD_BYTES[kind]);
    if (!known || call_monitor(link->monitor, kind, time_us, &link->request[HEADER_BYTES], length) != RFC_OK) {
        link->refused++;
    }
    link->length = 0;
    const rfc_mode before = link->status.mode;
    link->events |= rfc_monitor_take_events(link->monitor);
    rfc_monitor_read(link->monitor, &link->status);
    return (link->request[0] & WANTS_REPLY) != 0 || link->events != 0 || link->status.mode != before;
}

/* ---- Replying ---- */

typedef struct {
    uint8_t *frame;
    size_t length;
    uint16_t checksum;
} writer;

static void put_byte(writer *out, uint32_t value) {
    const uint8_t byte = (uint8_t)value;
    out->checksum = add_to_checksum(out->checksum, byte);
    if (byte == END || byte == ESCAPE) {
        out->frame[out->length++] = ESCAPE;
        out->frame[out->length++] = byte == END ? ESCAPED_END : ESCAPED_ESCAPE;
    } else {
        out->frame[out->length++] = byte;
    }
}

static void put_word(writer *out, uint32_t value) {
    for (unsigned shift = 0; shift < 32; shift += 8) {
        put_byte(out, value >> shift);
    }
}

static void put_real(writer *out, rfc_real value) { put_word(out, (word){.real = (float)value}.bits); }

size_t port_reply(port *link, uint32_t ticks, uint32_t stack_bytes, uint8_t frame[PORT_REPLY_BYTES]) {
    const rfc_monitor_status *status = &link->status;
    writer out = {frame, 0, CHECKSUM_SEED};
    put_byte(&out, PORT_VERSION);
    put_word(&out, (uint32_t)status->time_us);
    put_word(&out, (uint32_t)(status->time_us >> 32));
    put_byte(&out, status->mode);
    put_byte(&out, status->cause);
    put_byte(&out, status->alarm_test);
    put_byte(&out,
             (status->has_position ? 1u : 0u) | (status->airborne ? 2u : 0u) | (status->needs_operator ? 4u : 0u));
    put_word(&out, link->events);
    put_word(&out, (uint32_t)status->lat_e7);
    put_word(&out, (uint32_t)status->lon_e7);
    put_real(&out, status->north_mps);
    put_real(&out, status->east_mps);
    put_real(&out, status->statistic);
    put_real(&out, status->error_bound_m);
    put_real(&out, status->escape_time_s);
    put_word(&out, link->refused);
    put_word(&out, link->damaged_frames);
    put_word(&out, ticks);
    put_word(&out, stack_bytes);
    const uint16_t checksum = out.checksum;
    put_byte(&out, (uint32_t)checksum >> 8);
    put_byte(&out, checksum);
    frame[out.length] = END;
    link->events = 0;
    return out.length + 1;
}
