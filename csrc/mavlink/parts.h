/* What the reader's files share. */
#ifndef RFC_MAVLINK_PARTS_H
#define RFC_MAVLINK_PARTS_H

#include "definitions.h"
#include "fields.h"
#include "numbers.h"
#include "reader.h"

#define MICROSECOND_WRAP (INT64_C(1) << 32)

/* The multiple of that which is nearest. */
static int64_t whole_wraps_us(int64_t us)
{
    return (int64_t)((uint64_t)(us + MICROSECOND_WRAP / 2) & ~(uint64_t)(MICROSECOND_WRAP - 1));
}

static rfc_mav_sample *add_sample(rfc_mav_found *found, rfc_mav_kind kind, int64_t time_us)
{
    rfc_mav_sample *sample = &found->samples[found->count++];
    sample->kind = kind;
    sample->time_us = time_us;
    return sample;
}

#endif
