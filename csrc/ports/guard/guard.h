/* The daemon's report-only work for a microcontroller: an autopilot's bytes in, requests and status out.
 *
 * It has no I/O but wire_send and wire_is_congested. `wall_us` is the time since the board started. It paces what is
 * sent, and never changes what the monitor decides. Each part names the Python that it mirrors, and
 * tests/csrc/test_guard.py holds the two to the same output.
 */
#ifndef RFC_GUARD_H
#define RFC_GUARD_H

#include "state.h"

/* False if the monitor refuses the settings. Otherwise it sends a heartbeat, which shows that the board listens. */
bool guard_start(guard *g, const guard_settings *settings);

void guard_receive(guard *g, rfc_mav_bytes input, int64_t wall_us);

/* Call it this often. */
enum { GUARD_TICK_US = 100000 };
void guard_tick(guard *g, int64_t wall_us);

#endif
