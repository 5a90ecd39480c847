/* The serial protocol's UART. The chip stays on its 16 MHz internal clock. */
#include "usart1.h"

const uint32_t uart_interrupt = USART1_INTERRUPT;

void uart_start(void) { usart1_start(16000000u, 115200u); }

bool uart_receive(uint8_t *byte) {
    /* An overrun raises the interrupt too, and is cleared by the same two reads. */
    if ((USART1_SR & (SR_RXNE | SR_ORE)) == 0u) {
        return false;
    }
    *byte = (uint8_t)USART1_DR;
    return true;
}

void uart_send(uint8_t byte) {
    while ((USART1_SR & SR_TXE) == 0u) {
    }
    USART1_DR = byte;
}
