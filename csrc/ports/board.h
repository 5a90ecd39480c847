/* What the main loop needs of a board. cortex_m.c and queue.c have the part that all share; a board adds uart.c and
 * memory.ld. */
#ifndef RFC_BOARD_H
#define RFC_BOARD_H

#include <stdbool.h>
#include <stdint.h>

/* Sleeps until a byte has arrived. */
uint8_t board_read(void);

/* Counts the processor's clock, upwards and modulo BOARD_TICK_MASK + 1. */
#define BOARD_TICK_MASK 0xFFFFFFu
uint32_t board_ticks(void);

/* The most stack that has been in use since reset, in bytes. */
uint32_t board_stack_used(void);

/* uart.c: 115,200 baud, 8N1. Its interrupt must be raised while a received byte waits. */
extern const uint32_t uart_interrupt;
void uart_start(void);
bool uart_receive(uint8_t *byte);
void uart_send(uint8_t byte);

#define REGISTER(address) (*(volatile uint32_t *)(address))

#endif
