/* Finds MAVLink 1 and 2 frames in untrusted bytes. Internal: a later release may change all of this folder.
 *
 * Bytes are passed over only as part of a frame whose checksum holds, or one at a time, so neither junk nor a cut-off
 * frame can swallow the frame that follows. The frames depend on the bytes alone, not on how they are cut into pieces.
 * Each byte starts at most one checksum, of at most 264 bytes, so time is linear. Signatures are not checked, and no
 * checksum covers them: a frame that is cut off within its signature looks whole, and costs the next one.
 */
#ifndef RFC_MAVLINK_FRAMER_H
#define RFC_MAVLINK_FRAMER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* cffi begin */

enum { RFC_MAV_START_V1 = 0xFE, RFC_MAV_START_V2 = 0xFD, RFC_MAV_LONGEST_FRAME = 280 };

typedef struct {
    const uint8_t *at;
    size_t size;
} rfc_mav_bytes;

typedef struct {
    const uint8_t *raw; /* from the start byte on */
    uint32_t id;
    uint16_t size;  /* of the whole frame */
    uint8_t header; /* the payload begins there */
    uint8_t length; /* of the payload, off which MAVLink 2 leaves the trailing zeros */
    uint8_t sequence, system, component;
} rfc_mav_frame;

/* Starts as zeros. */
typedef struct {
    uint64_t skipped_bytes; /* that were part of no frame */
    uint16_t at, size;      /* in the window */
    uint16_t too_few;       /* so many bytes from `at` on cannot decide anything */
    uint16_t senders[32];   /* of the latest heartbeats: see is_sound */
    uint8_t senders_known, next_sender;
    uint8_t window[512];
} rfc_mav_framer;

/* Takes bytes off `input` and gives the next frame, which is valid until the next call. Call it until it returns
 * false: only then has all input been looked at. Once the stream `has_ended`, an unfinished frame is given up, and
 * those that were hidden behind it are found. */
bool rfc_mav_next(rfc_mav_framer *framer, rfc_mav_bytes *input, bool has_ended, rfc_mav_frame *frame);

/* Describes a whole frame that was found earlier. */
void rfc_mav_describe(const uint8_t *raw, rfc_mav_frame *frame);

/* The checksum that ends a frame of a known message. `raw` holds its header and its payload. */
uint16_t rfc_mav_checksum(const uint8_t *raw);

/* cffi end */

#endif
