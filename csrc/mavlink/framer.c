#include "framer.h"

#include "definitions.h"

enum { HEADER_V1 = 6, HEADER_V2 = 10, CHECKSUM_BYTES = 2, SIGNATURE_BYTES = 13, FLAG_SIGNED = 1 };

static const struct definition {
    uint16_t id;
    uint8_t seed, longest;
} DEFINITIONS[] = {MAV_DEFINITIONS};

static const struct definition *definition_of(uint32_t id)
{
    size_t low = 0, count = sizeof DEFINITIONS / sizeof DEFINITIONS[0];
    for (; count > 1; count -= count / 2) {
        low += DEFINITIONS[low + count / 2].id <= id ? count / 2 : 0;
    }
    return DEFINITIONS[low].id == id ? &DEFINITIONS[low] : NULL;
}

/* CRC-16/MCRF4XX. A byte enters the checksum through this term, in which `mixed` can be any byte. */
static uint32_t term(uint32_t mixed) { return mixed << 8 ^ mixed << 3 ^ mixed >> 4; }

static uint32_t accumulate(uint32_t crc, uint32_t byte)
{
    const uint32_t low = crc ^ byte;
    return crc >> 8 ^ term((low ^ low << 4) & 0xFF);
}

static uint32_t unseeded_checksum(const rfc_mav_frame *frame)
{
    uint32_t crc = 0xFFFF;
    for (const uint8_t *at = frame->raw + 1, *end = frame->raw + frame->header + frame->length; at < end; at++) {
        crc = accumulate(crc, *at);
    }
    return crc;
}

void rfc_mav_describe(const uint8_t *raw, rfc_mav_frame *frame)
{
    const bool is_v2 = raw[0] == RFC_MAV_START_V2;
    const uint8_t *source = raw + (is_v2 ? 4 : 2);
    frame->raw = raw;
    frame->header = is_v2 ? HEADER_V2 : HEADER_V1;
    frame->length = raw[1];
    frame->size = (uint16_t)(frame->header + raw[1] + CHECKSUM_BYTES + (is_v2 && raw[2] ? SIGNATURE_BYTES : 0));
    frame->sequence = source[0];
    frame->system = source[1];
    frame->component = source[2];
    frame->id = source[3] | (is_v2 ? (uint32_t)source[4] << 8 | (uint32_t)source[5] << 16 : 0);
}

uint16_t rfc_mav_checksum(const uint8_t *raw)
{
    rfc_mav_frame frame;
    rfc_mav_describe(raw, &frame);
    const struct definition *known = definition_of(frame.id);
    return (uint16_t)accumulate(unseeded_checksum(&frame), known ? known->seed : 0);
}

static bool is_known_sender(const rfc_mav_framer *framer, uint16_t sender)
{
    for (size_t i = 0; i < framer->senders_known; i++) {
        if (framer->senders[i] == sender) {
            return true;
        }
    }
    return false;
}

static void note_sender(rfc_mav_framer *framer, uint16_t sender)
{
    enum { ROOM = sizeof framer->senders / sizeof framer->senders[0] };
    if (!is_known_sender(framer, sender)) {
        framer->senders[framer->next_sender] = sender;
        framer->next_sender = (uint8_t)((framer->next_sender + 1) % ROOM);
        framer->senders_known = (uint8_t)(framer->senders_known + (framer->senders_known < ROOM));
    }
}

/* A header that was cut off after its sender takes its id from the start of the next frame. */
static bool holds_start_byte(uint32_t id)
{
    return (id & 0xFF) == RFC_MAV_START_V2 || (id >> 8 & 0xFF) == RFC_MAV_START_V2 || id >> 16 == RFC_MAV_START_V2;
}

/* The checksum of a message from another dialect ends in an unknown seed, so only eight bits of it check. Junk passes
 * that too often, unless the sender must be a known one as well. */
static bool is_sound(rfc_mav_framer *framer, const rfc_mav_frame *frame, const struct definition *known)
{
    const uint16_t sender = (uint16_t)(frame->system << 8 | frame->component);
    if (!known && (holds_start_byte(frame->id) || !is_known_sender(framer, sender))) {
        return false;
    }
    const uint8_t *end = frame->raw + frame->header + frame->length;
    const uint32_t crc = unseeded_checksum(frame), received = end[0] | (uint32_t)end[1] << 8;
    if (!known) {
        const uint32_t needed = received ^ crc >> 8, high = needed >> 8;
        return term(high ^ high >> 5) == needed;
    }
    if (accumulate(crc, known->seed) != received) {
        return false;
    }
    if (frame->id == ID_HEARTBEAT) {
        note_sender(framer, sender);
    }
    return true;
}

typedef enum { JUNK, UNFINISHED, FOUND } finding;

static finding look(rfc_mav_framer *framer, const uint8_t *raw, size_t available, rfc_mav_frame *frame)
{
    const bool is_v2 = raw[0] == RFC_MAV_START_V2;
    if (!is_v2 && raw[0] != RFC_MAV_START_V1) {
        return JUNK;
    }
    if (available < (is_v2 ? HEADER_V2 : HEADER_V1)) {
        return UNFINISHED;
    }
    if (is_v2 && raw[2] > FLAG_SIGNED) {
        return JUNK;
    }
    rfc_mav_describe(raw, frame);
    const struct definition *known = definition_of(frame->id);
    if (!is_v2 && !(known && frame->length <= known->longest)) {
        return JUNK;
    }
    if (available < frame->size) {
        return UNFINISHED;
    }
    return is_sound(framer, frame, known) ? FOUND : JUNK;
}

static void refill(rfc_mav_framer *framer, rfc_mav_bytes *input)
{
    const size_t kept = (size_t)(framer->size - framer->at), room = sizeof framer->window - kept;
    const size_t taken = input->size < room ? input->size : room;
    if (framer->at) {
        __builtin_memmove(framer->window, framer->window + framer->at, kept);
    }
    __builtin_memcpy(framer->window + kept, input->at, taken);
    framer->at = 0;
    framer->size = (uint16_t)(kept + taken);
    input->at += taken;
    input->size -= taken;
}

bool rfc_mav_next(rfc_mav_framer *framer, rfc_mav_bytes *input, bool has_ended, rfc_mav_frame *frame)
{
    for (;;) {
        const size_t available = (size_t)(framer->size - framer->at);
        const finding found = available ? look(framer, framer->window + framer->at, available, frame) : UNFINISHED;
        if (found == FOUND) {
            framer->at = (uint16_t)(framer->at + frame->size);
            return true;
        }
        if (found == UNFINISHED && input->size) {
            refill(framer, input);
        } else if (found == JUNK || (has_ended && available)) {
            framer->at++;
            framer->skipped_bytes++;
        } else {
            return false;
        }
    }
}
