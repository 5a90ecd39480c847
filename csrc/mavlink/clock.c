/* The autopilot's time since boot, from stamps that wrap, repeat and come late. */
#include "parts.h"

#define MILLISECOND_WRAP (1000 * MICROSECOND_WRAP)
#define MOST_WRAPS 100 /* 13 years. Forged stamps could otherwise wind the clock up until it overflows */

enum {
    NEAR_WRAP_US = 600000000,
    SKEW_US = 250000, /* how far a sample's stamp may disagree with its place in the stream */
    MISFITS_TO_RELEARN = 5
};

static bool is_present(const rfc_mav_clock *clock, int64_t t)
{
    return clock->reference_us - RFC_MAV_LATE_US <= t && t <= clock->now_us + RFC_MAV_LEAP_US;
}

static void clock_reach(rfc_mav_clock *clock, int64_t t) { clock->now_us = t > clock->now_us ? t : clock->now_us; }

static int64_t unwrapped(rfc_mav_clock *clock, int64_t t)
{
    const int64_t lead = t - clock->reference_us;
    const bool has_wrapped = lead >= -MILLISECOND_WRAP && lead < -MILLISECOND_WRAP + NEAR_WRAP_US;
    if (has_wrapped && clock->wraps_us < MOST_WRAPS * MILLISECOND_WRAP) {
        clock->wraps_us += MILLISECOND_WRAP;
        return t + MILLISECOND_WRAP;
    }
    const bool was_sent_before_wrap = lead > MILLISECOND_WRAP - NEAR_WRAP_US && lead < MILLISECOND_WRAP + NEAR_WRAP_US;
    return was_sent_before_wrap ? t - MILLISECOND_WRAP : t;
}

/* False if the stamp does not belong to the present. */
static bool clock_place(rfc_mav_clock *clock, uint32_t time_boot_ms, int64_t *time_us)
{
    int64_t t = (int64_t)time_boot_ms * 1000 + clock->wraps_us;
    if (clock->now_us >= 0 && !is_present(clock, t)) {
        t = unwrapped(clock, t);
        if (!is_present(clock, t)) {
            clock->stray_us = t;
            clock->strays = (uint8_t)(clock->strays + (clock->strays < UINT8_MAX));
            return false;
        }
    }
    clock->strays = 0;
    clock->reference_us = t > clock->reference_us ? t : clock->reference_us;
    clock_reach(clock, t);
    *time_us = t;
    return true;
}

static void bracket(rfc_mav_fine_clock *fine, int64_t low, int64_t high)
{
    if (fine->has_offset && low - SKEW_US <= fine->offset_us && fine->offset_us <= high + SKEW_US) {
        fine->misfits = 0;
        if (!fine->is_exact) {
            fine->offset_us = fine->offset_us < low ? low : fine->offset_us > high ? high : fine->offset_us;
        }
    } else if (!fine->has_offset || ++fine->misfits >= MISFITS_TO_RELEARN) {
        const int64_t wraps = whole_wraps_us(low);
        fine->is_exact = low - SKEW_US <= wraps && wraps <= high + SKEW_US;
        fine->offset_us = fine->is_exact ? wraps : high;
        fine->has_offset = true;
        fine->misfits = 0;
    }
}

/* time_usec is usually the boot clock, but old ArduPilot cuts it to 32 bits or starts it seconds later, and the
 * standard allows Unix time. The time_boot_ms before a sample in the stream, and this first one after it, bracket the
 * offset. */
static void fine_clock_compare(rfc_mav_fine_clock *fine, int64_t reference_us)
{
    if (fine->awaits_reference && reference_us > fine->last_reference_us) {
        bracket(fine, fine->last_reference_us - fine->last_stamp_us, reference_us - fine->last_stamp_us);
        fine->awaits_reference = false;
    }
}

/* False if the stamp does not fit on the boot clock. */
static bool fine_clock_place(rfc_mav_fine_clock *fine, const rfc_mav_clock *clock, uint64_t time_usec, int64_t *time_us)
{
    if (clock->now_us < 0 || time_usec >= -RFC_MAV_NEVER) {
        return false;
    }
    const int64_t stamp = (int64_t)time_usec;
    if (!fine->awaits_reference || stamp > fine->last_stamp_us) {
        fine->last_stamp_us = stamp;
        fine->last_reference_us = clock->reference_us;
        fine->awaits_reference = true;
    }
    if (!fine->has_offset) {
        return false;
    }
    int64_t t = stamp + fine->offset_us;
    if (!is_present(clock, t)) {
        t -= whole_wraps_us(t - clock->now_us);
        if (!is_present(clock, t)) {
            return false;
        }
        fine->offset_us = t - stamp;
        fine->awaits_reference = false;
    }
    *time_us = t;
    return true;
}
