/* The serial protocol's receive queue and clock counter. */
#include "cortex_m.h"

#define QUEUE_SIZE 256u

static volatile uint8_t queue[QUEUE_SIZE];
static volatile uint32_t queue_written, queue_read;

void on_uart(void) {
    uint8_t byte;
    if (queue_written - queue_read == QUEUE_SIZE) {
        NVIC_DISABLE(uart_interrupt) = NVIC_BIT(uart_interrupt); /* the byte waits in the UART until there is room */
    } else if (uart_receive(&byte)) {
        queue[queue_written % QUEUE_SIZE] = byte;
        queue_written++;
    }
}

uint8_t board_read(void) {
    /* Masked, an interrupt cannot slip in between the test and the sleep, and it still ends the sleep. */
    __asm volatile("cpsid i" ::: "memory");
    while (queue_written == queue_read) {
        __asm volatile("wfi; cpsie i; isb; cpsid i" ::: "memory");
    }
    __asm volatile("cpsie i" ::: "memory");
    const uint8_t byte = queue[queue_read % QUEUE_SIZE];
    queue_read++;
    NVIC_ENABLE(uart_interrupt) = NVIC_BIT(uart_interrupt);
    return byte;
}

uint32_t board_ticks(void) { return BOARD_TICK_MASK - SYSTICK_VALUE; }

void board_start(void) {
    SYSTICK_RELOAD = BOARD_TICK_MASK;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = SYSTICK_RUN_ON_CPU_CLOCK;
    uart_start();
    NVIC_ENABLE(uart_interrupt) = NVIC_BIT(uart_interrupt);
}
