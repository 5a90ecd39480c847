/* The reference firmware: samples come in over the UART, and the monitor's status goes back. */
#include "board.h"
#include "protocol.h"

static rfc_monitor monitor;
static port link;

static void reply(uint32_t ticks) {
    static uint8_t frame[PORT_REPLY_BYTES];
    const size_t length = port_reply(&link, ticks, board_stack_used(), frame);
    for (size_t i = 0; i < length; i++) {
        uart_send(frame[i]);
    }
}

int main(void) {
    port_start(&link, &monitor);
    reply(0); /* tells the host that the board has started */
    for (;;) {
        if (port_receive(&link, board_read())) {
            const uint32_t start = board_ticks();
            const bool due = port_execute(&link);
            const uint32_t ticks = (board_ticks() - start) & BOARD_TICK_MASK;
            if (due) {
                reply(ticks);
            }
        }
    }
}
