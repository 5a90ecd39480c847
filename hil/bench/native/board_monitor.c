/* The firmware's main loop, fed from flash instead of the UART: far faster in QEMU, and free of interrupts.
 * Prints the most ticks that each kind of request took, and then all ticks in thousands. */
#include "board_print.h"
#include "protocol.h"

/* Where QEMU is told to load the requests, behind their length. */
#define RECORDING 0x08020000u
#define KINDS 9

int main(void) {
    static rfc_monitor monitor;
    static port link;
    uint32_t worst[KINDS] = {0};
    uint64_t total = 0;
    const uint8_t *bytes = (const uint8_t *)(RECORDING + 4);
    port_start(&link, &monitor);
    for (uint32_t i = 0; i < REGISTER(RECORDING); i++) {
        if (port_receive(&link, bytes[i])) {
            const uint32_t start = board_ticks();
            (void)port_execute(&link);
            const uint32_t ticks = since(start);
            uint32_t *record = &worst[link.request[0] % KINDS];
            *record = ticks > *record ? ticks : *record;
            total += ticks;
        }
    }
    for (int kind = 0; kind < KINDS; kind++) {
        print(worst[kind]);
    }
    print((uint32_t)(total / 1000));
    for (;;) {
        (void)board_read();
    }
}
