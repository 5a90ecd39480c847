/* What the guard needs of a board: a UART, 8N1 at RFC_GUARD_BAUD, and a clock. */
#ifndef RFC_GUARD_WIRE_H
#define RFC_GUARD_WIRE_H

#include "mavlink/framer.h"

/* Sleeps until some bytes are worth reading, or for a few milliseconds. They are valid until the next call. If that
 * does not come within about half a second, the board restarts. */
rfc_mav_bytes wire_receive(void);

/* Drops nothing. It waits only if its queue is full, and bytes are received meanwhile. */
void wire_send(const uint8_t *bytes, size_t size);

/* While this holds, the guard sends nothing that can wait. */
bool wire_is_congested(void);

int64_t wire_now_us(void);

#endif
