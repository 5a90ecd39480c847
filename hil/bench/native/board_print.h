/* What the two board programs share. They print numbers in hexadecimal, one a line. */
#ifndef BOARD_PRINT_H
#define BOARD_PRINT_H

#include "board.h"

static inline void print(uint32_t value) {
    for (int shift = 28; shift >= 0; shift -= 4) {
        uart_send((uint8_t)"0123456789abcdef"[(value >> shift) & 15u]);
    }
    uart_send('\n');
}

static inline uint32_t since(uint32_t start) { return (board_ticks() - start) & BOARD_TICK_MASK; }

#endif
