/* What the reader's files share. */
#ifndef RFC_MAVLINK_PARTS_H
#define RFC_MAVLINK_PARTS_H

#include "../strict_math.h"
#include "definitions.h"
#include "fields.h"
#include "reader.h"

#ifdef RFC_DOUBLE
#define MAV_REAL(literal) literal
#define MATH(function) __builtin_##function
#else
#define MAV_REAL(literal) literal##f
#define MATH(function) __builtin_##function##f
#endif

#define MAV_PI MAV_REAL(3.14159265358979324)
#define ROOM_IN(array) (sizeof(array) / sizeof((array)[0]))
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
