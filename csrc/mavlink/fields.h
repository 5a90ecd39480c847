/* Reads the little-endian fields of a payload. */
#ifndef RFC_MAVLINK_FIELDS_H
#define RFC_MAVLINK_FIELDS_H

#include "../rfc_types.h"
#include "framer.h"

/* The start of a payload, with the zeros that MAVLink 2 left off. No field that is read lies beyond it. */
typedef struct {
    uint8_t at[64];
} rfc_mav_payload;

static inline void mav_unpack(const rfc_mav_frame *frame, rfc_mav_payload *payload)
{
    const size_t length = frame->length < sizeof payload->at ? frame->length : sizeof payload->at;
    __builtin_memcpy(payload->at, frame->raw + frame->header, length);
    __builtin_memset(payload->at + length, 0, sizeof payload->at - length);
}

static inline uint16_t mav_u16(const rfc_mav_payload *p, size_t at)
{
    return (uint16_t)(p->at[at] | p->at[at + 1] << 8);
}

static inline uint32_t mav_u32(const rfc_mav_payload *p, size_t at)
{
    const uint8_t *b = &p->at[at];
    return b[0] | (uint32_t)b[1] << 8 | (uint32_t)b[2] << 16 | (uint32_t)b[3] << 24;
}

static inline uint64_t mav_u64(const rfc_mav_payload *p, size_t at)
{
    return mav_u32(p, at) | (uint64_t)mav_u32(p, at + 4) << 32;
}

static inline rfc_real mav_real(const rfc_mav_payload *p, size_t at)
{
    const union {
        uint32_t bits;
        float value;
    } field = {.bits = mav_u32(p, at)};
    return (rfc_real)field.value;
}

#endif
