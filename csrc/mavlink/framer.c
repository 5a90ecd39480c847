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
#define TERM(mixed) ((mixed) << 8 ^ (mixed) << 3 ^ (mixed) >> 4)

/* What a low byte of the checksum becomes after one step, and after two. Two at once take a quarter of the work. */
#define ONE_STEP(low) TERM(((low) ^ (low) << 4) & 0xFF)
#define TWO_STEPS(low) (ONE_STEP(low) >> 8 ^ ONE_STEP(ONE_STEP(low) & 0xFF))
#define FOUR(of, from) of(from), of((from) + 1), of((from) + 2), of((from) + 3)
#define SIXTEEN(of, from) FOUR(of, from), FOUR(of, (from) + 4), FOUR(of, (from) + 8), FOUR(of, (from) + 12)
#define QUARTER(of, from) SIXTEEN(of, from), SIXTEEN(of, from + 16), SIXTEEN(of, from + 32), SIXTEEN(of, from + 48)
#define EVERY_BYTE(of) {QUARTER(of, 0), QUARTER(of, 64), QUARTER(of, 128), QUARTER(of, 192)}

static const uint16_t AFTER_ONE[256] = EVERY_BYTE(ONE_STEP), AFTER_TWO[256] = EVERY_BYTE(TWO_STEPS);

static uint32_t accumulate(uint32_t crc, uint32_t byte) { return crc >> 8 ^ AFTER_ONE[(crc ^ byte) & 0xFF]; }

static uint32_t unseeded_checksum(const rfc_mav_frame *frame)
{
    const uint8_t *at = frame->raw + 1, *last = frame->raw + frame->header + frame->length - 1;
    uint32_t crc = 0xFFFF;
    for (; at < last; at += 2) {
        crc ^= at[0] | (uint32_t)at[1] << 8;
        crc = (uint32_t)(AFTER_TWO[crc & 0xFF] ^ AFTER_ONE[crc >> 8]);
    }
    return at == last ? accumulate(crc, *at) : crc;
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
        return TERM(high ^ high >> 5) == needed;
    }
    if (accumulate(crc, known->seed) != received) {
        return false;
    }
    if (frame->id == ID_HEARTBEAT) {
        note_sender(framer, sender);
    }
    return true;
}

static bool is_start(uint8_t byte) { return byte == RFC_MAV_START_V2 || byte == RFC_MAV_START_V1; }

typedef enum { JUNK, UNFINISHED, FOUND } finding;

static finding await(rfc_mav_framer *framer, size_t size)
{
    framer->too_few = (uint16_t)(size - 1);
    return UNFINISHED;
}

static finding look(rfc_mav_framer *framer, const uint8_t *raw, size_t available, rfc_mav_frame *frame)
{
    const bool is_v2 = raw[0] == RFC_MAV_START_V2;
    const size_t header = is_v2 ? HEADER_V2 : HEADER_V1;
    if (!is_start(raw[0])) {
        return JUNK;
    }
    if (available < header) {
        return await(framer, header);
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
        return await(framer, frame->size);
    }
    return is_sound(framer, frame, known) ? FOUND : JUNK;
}

static void pass(rfc_mav_framer *framer, size_t size)
{
    framer->at = (uint16_t)(framer->at + size);
    framer->too_few = 0;
}

/* One byte, and those up to the next start byte. */
static void skip(rfc_mav_framer *framer)
{
    size_t next = framer->at + 1u;
    while (next < framer->size && !is_start(framer->window[next])) {
        next++;
    }
    framer->skipped_bytes += next - framer->at;
    pass(framer, next - framer->at);
}

static void refill(rfc_mav_framer *framer, rfc_mav_bytes *input)
{
    if (framer->size == sizeof framer->window) {
        framer->size = (uint16_t)(framer->size - framer->at);
        __builtin_memmove(framer->window, framer->window + framer->at, framer->size);
        framer->at = 0;
    }
    const size_t room = sizeof framer->window - framer->size, taken = input->size < room ? input->size : room;
    __builtin_memcpy(framer->window + framer->size, input->at, taken);
    framer->size = (uint16_t)(framer->size + taken);
    input->at += taken;
    input->size -= taken;
}

/* Not inlined, so that the short way through its caller saves no registers. */
__attribute__((noinline)) static bool search(rfc_mav_framer *framer, rfc_mav_bytes *input, bool has_ended,
                                             rfc_mav_frame *frame)
{
    for (;;) {
        const size_t available = (size_t)(framer->size - framer->at);
        const finding found =
            available > framer->too_few ? look(framer, framer->window + framer->at, available, frame) : UNFINISHED;
        if (found == FOUND) {
            pass(framer, frame->size);
            return true;
        }
        if (found == UNFINISHED && input->size) {
            refill(framer, input);
        } else if (found == JUNK || (has_ended && available)) {
            skip(framer);
        } else {
            return false;
        }
    }
}

bool rfc_mav_next(rfc_mav_framer *framer, rfc_mav_bytes *input, bool has_ended, rfc_mav_frame *frame)
{
    /* A serial port often has only one byte, which seldom finishes anything. */
    const size_t size = framer->size;
    if (input->size == 1 && !has_ended && size < framer->at + (size_t)framer->too_few && size < sizeof framer->window) {
        framer->window[framer->size++] = *input->at++;
        input->size = 0;
        return false;
    }
    return search(framer, input, has_ended, frame);
}
