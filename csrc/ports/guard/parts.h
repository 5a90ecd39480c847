/* What the guard's files share. */
#ifndef RFC_GUARD_PARTS_H
#define RFC_GUARD_PARTS_H

#include "guard.h"
#include "mavlink/definitions.h"
#include "mavlink/fields.h"
#include "mavlink/numbers.h"
#include "wire.h"

#define SECONDS(count) ((int64_t)(count) * 1000000)
#define MILLISECONDS(count) ((int64_t)(count) * 1000)

/* What one sample brought about. */
typedef struct {
    const char *warning; /* of the receiver's own */
    uint32_t events;
    bool is_by_operator, is_reboot;
} guard_news;

static inline bool are_within(int64_t a_us, int64_t b_us, int64_t limit_us)
{
    return a_us - b_us < limit_us && b_us - a_us < limit_us;
}

/* These two take a number from 0 to a billion. A tie goes to the even number, as in Python. */
static inline uint32_t rounded_up(rfc_real x) { return (uint32_t)x + (x > (rfc_real)(uint32_t)x); }

static inline uint32_t rounded(rfc_real x)
{
    const uint32_t whole = (uint32_t)x;
    const rfc_real twice_rest = 2 * (x - (rfc_real)whole);
    return whole + (whole % 2 ? twice_rest >= 1 : twice_rest > 1);
}

#endif
