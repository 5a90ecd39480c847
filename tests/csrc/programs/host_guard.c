/* The guard firmware as an ordinary program, on a wall clock that its input sets: host_guard BAUD SYSTEM
 *
 * Each record is the wall time in microseconds (8 bytes), a size (4 bytes) and that many bytes of the link. One without
 * bytes is a tick. What the guard sends goes to standard output. */
#include "guard/guard.h"
#include "guard/wire.h"

#include <stdio.h>
#include <stdlib.h>

void wire_send(const uint8_t *bytes, size_t size) { (void)fwrite(bytes, 1, size, stdout); }

bool wire_is_congested(void) { return false; }

int main(int count, char **arguments)
{
    static guard g;
    if (count != 3 || !guard_start(&g, &(guard_settings){.monitor = rfc_monitor_defaults(),
                                                         .stale_after_us = 2000000,
                                                         .baud = (uint32_t)atoi(arguments[1]),
                                                         .system = (uint8_t)atoi(arguments[2])})) {
        return 2;
    }
    int64_t wall_us;
    uint32_t size;
    while (fread(&wall_us, sizeof wall_us, 1, stdin) && fread(&size, sizeof size, 1, stdin)) {
        if (size == 0) {
            guard_tick(&g, wall_us);
            continue;
        }
        uint8_t *bytes = malloc(size);
        guard_receive(&g, (rfc_mav_bytes){bytes, fread(bytes, 1, size, stdin)}, wall_us);
        free(bytes);
    }
    return 0;
}
