/* What a receiver says of spoofing and jamming, by whichever way it comes. Mirrors mavlink/interference.py. */
#include "parts.h"
#include "words.h"

/* In the payloads of the two messages that pymavlink's dialect lacks. */
enum { EVENT_ID_AT = 0, EVENT_TIME_AT = 4, JAMMING_STATE_AT = 10, SPOOFING_STATE_AT = 11 };
/* The values of GNSS_INTEGRITY's states. */
enum { UNKNOWN, CLEAR, MITIGATED, DETECTED };
enum { ANNOUNCEMENT_LASTS_S = 60, SPOOFING_LASTS_S = 3, JAMMING_LASTS_S = 10, OLDEST_EVENT_MS = 5000 };

typedef struct {
    uint8_t of[THREATS];
} levels;

static void interference_start(guard_interference *interference)
{
    const guard_flag unheard = {RFC_MAV_NEVER, RFC_MAV_NEVER, RFC_MAV_NEVER, CLEAR};
    interference->flags[SPOOFING] = interference->flags[JAMMING] = unheard;
}

static bool is_blank(uint8_t letter) { return letter == ' ' || (letter >= '\t' && letter <= '\r'); }

/* It may have a prefix, such as "Preflight Fail: " or a module's name in brackets. */
static levels levels_in_text(const uint8_t *letters, size_t room)
{
    static const struct {
        const char *phrase;
        levels said;
    } known[] = {WORDS_OF_AUTOPILOTS};
    size_t start = 0, end = 0;
    for (; end < room && letters[end]; end++) {
        start = end && letters[end] == ' ' && (letters[end - 1] == ':' || letters[end - 1] == ']') ? end : start;
    }
    while (start < end && is_blank(letters[start])) {
        start++;
    }
    while (start < end && is_blank(letters[end - 1])) {
        end--;
    }
    for (size_t i = 0; i < ROOM_IN(known); i++) {
        size_t same = 0;
        while (start + same < end && letters[start + same] == (uint8_t)known[i].phrase[same]) {
            same++;
        }
        if (start + same == end && !known[i].phrase[same]) {
            return known[i].said;
        }
    }
    return (levels){{UNKNOWN}};
}

/* A ground station may ask for old events again. */
static levels levels_in_event(const rfc_mav_payload *p, int64_t now_us)
{
    static const struct {
        uint32_t id;
        levels said;
    } known[] = {EVENTS_OF_PX4};
    const int32_t age_ms = (int32_t)((uint32_t)((uint64_t)now_us / 1000) - mav_u32(p, EVENT_TIME_AT));
    for (size_t i = 0; i < ROOM_IN(known); i++) {
        if (known[i].id == mav_u32(p, EVENT_ID_AT) && age_ms <= OLDEST_EVENT_MS) {
            return known[i].said;
        }
    }
    return (levels){{UNKNOWN}};
}

/* Of GNSS_INTEGRITY, EVENT or STATUSTEXT. */
static levels levels_in(uint32_t id, const rfc_mav_payload *p, int64_t now_us)
{
    if (id == ID_GNSS_INTEGRITY) {
        return (levels){{p->at[SPOOFING_STATE_AT], p->at[JAMMING_STATE_AT]}};
    }
    return id == ID_EVENT ? levels_in_event(p, now_us)
                          : levels_in_text(&p->at[AT_STATUSTEXT_text], AT_STATUSTEXT_id - AT_STATUSTEXT_text);
}

static uint8_t level_at(const guard_flag *flag, int64_t t)
{
    return t <= flag->detected_until_us ? DETECTED : t <= flag->mitigated_until_us ? MITIGATED : CLEAR;
}

static void end_by(guard_flag *flag, int64_t t)
{
    flag->mitigated_until_us = flag->mitigated_until_us < t ? flag->mitigated_until_us : t;
    flag->detected_until_us = flag->detected_until_us < t ? flag->detected_until_us : t;
}

/* A state is repeated for as long as it holds, and an announcement is made once. Returns the warning, if any. */
static const char *interference_take(guard_interference *interference, size_t threat, uint8_t level, bool is_state,
                                     int64_t t)
{
    static const char *const warnings[THREATS][DETECTED] = {WORDS_OF_INTERFERENCE};
    guard_flag *flag = &interference->flags[threat];
    const int64_t lasts_us = SECONDS(threat == SPOOFING ? SPOOFING_LASTS_S : JAMMING_LASTS_S);
    const bool state_is_reported = t - flag->state_us <= lasts_us;
    if (level == UNKNOWN || level > DETECTED || (state_is_reported && !is_state)) {
        return NULL;
    }
    if (is_state) {
        if (!state_is_reported) {
            end_by(flag, t + lasts_us); /* an announcement no longer needs to stand */
        }
        flag->state_us = t;
    } else if (level == CLEAR) {
        end_by(flag, RFC_MAV_NEVER);
    } else {
        flag->told = level_at(flag, t); /* one that lapsed in silence is news again */
    }
    if (level != CLEAR) {
        *(level == DETECTED ? &flag->detected_until_us : &flag->mitigated_until_us) =
            t + (is_state ? lasts_us : SECONDS(ANNOUNCEMENT_LASTS_S));
    }
    const uint8_t before = flag->told;
    flag->told = level_at(flag, t);
    return flag->told == before ? NULL : warnings[threat][flag->told - CLEAR];
}
