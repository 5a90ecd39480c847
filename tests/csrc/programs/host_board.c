/* A board made of standard input and output, so that the firmware's main loop also runs as an ordinary program. */
#include "board.h"

#include <stdio.h>
#include <stdlib.h>

uint8_t board_read(void) {
    const int byte = getchar();
    if (byte == EOF) {
        exit(0);
    }
    return (uint8_t)byte;
}

uint32_t board_ticks(void) { return 0; }
uint32_t board_stack_used(void) { return 0; }
void uart_send(uint8_t byte) { (void)putchar(byte); }
