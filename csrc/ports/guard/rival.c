/* Judges stamps that do not fit the reader's clock. Mirrors mavlink/clock.py.
 *
 * Taking old packets for a reboot would make the monitor forget an attack, so the new clock must run for a while with
 * no word from the old one: longer if the vehicle is armed, and longer still if that clock is already far on. */
#include "parts.h"

enum { REBOOT_STAMPS = 3, PROOF_S = 1, PROOF_ARMED_S = 3, PROOF_ARMED_LATE_S = 30 };
/* A short step back to a late time is a backlog from a second route: a reboot would show an early time. */
enum { EARLY_S = 60, BACKLOG_S = 30 };

typedef enum { UNDECIDED, LEAPT, REBOOTED } verdict;

static int64_t rival_start_us(const guard_rival *rival, const rfc_mav_clock *clock)
{
    return rival->first_us - clock->wraps_us;
}

static verdict rival_weigh(guard_rival *rival, const rfc_mav_clock *clock, bool armed)
{
    const int64_t t = clock->stray_us, step_us = t - rival->last_us;
    if (clock->strays == 1 || step_us < -RFC_MAV_LATE_US || step_us > RFC_MAV_LEAP_US) {
        *rival = (guard_rival){.first_us = t, .last_us = t, .stamps = 1};
        return UNDECIDED;
    }
    if (step_us <= 0) {
        return UNDECIDED;
    }
    rival->last_us = t;
    rival->stamps = (uint8_t)(rival->stamps + (rival->stamps < REBOOT_STAMPS));
    if (t > clock->reference_us) {
        return LEAPT;
    }
    const bool is_early = rival_start_us(rival, clock) < SECONDS(EARLY_S);
    const int proof_s = !armed ? PROOF_S : is_early ? PROOF_ARMED_S : PROOF_ARMED_LATE_S;
    const bool is_proven = t - rival->first_us >= SECONDS(proof_s) && rival->stamps == REBOOT_STAMPS;
    return is_proven && (is_early || clock->reference_us - t > SECONDS(BACKLOG_S)) ? REBOOTED : UNDECIDED;
}
