/* UART0 of Arm's MPS2 board with the AN500 image, a Cortex-M7 at 25 MHz. */
#include "board.h"

#define UART0_DATA REGISTER(0x40004000u)
#define UART0_STATE REGISTER(0x40004004u)
#define UART0_CTRL REGISTER(0x40004008u)
#define UART0_INTCLEAR REGISTER(0x4000400Cu)
#define UART0_BAUDDIV REGISTER(0x40004010u)

#define STATE_TX_FULL (1u << 0)
#define STATE_RX_FULL (1u << 1)
#define CTRL_TX_ENABLE (1u << 0)
#define CTRL_RX_ENABLE (1u << 1)
#define CTRL_RX_INTERRUPT (1u << 3)
#define INTERRUPT_RX (1u << 1)

const uint32_t uart_interrupt = 0;

void uart_start(void) {
    UART0_BAUDDIV = 25000000u / 115200u;
    UART0_CTRL = CTRL_TX_ENABLE | CTRL_RX_ENABLE | CTRL_RX_INTERRUPT;
}

bool uart_receive(uint8_t *byte) {
    if ((UART0_STATE & STATE_RX_FULL) == 0u) {
        return false;
    }
    UART0_INTCLEAR = INTERRUPT_RX;
    *byte = (uint8_t)UART0_DATA;
    return true;
}

void uart_send(uint8_t byte) {
    while ((UART0_STATE & STATE_TX_FULL) != 0u) {
    }
    UART0_DATA = byte;
}
