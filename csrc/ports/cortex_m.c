/* Start-up, clock counter and receive queue for any ARMv7-M processor with a floating-point unit. */
#include "board.h"

#define SYSTICK_CONTROL REGISTER(0xE000E010u)
#define SYSTICK_RELOAD REGISTER(0xE000E014u)
#define SYSTICK_VALUE REGISTER(0xE000E018u)
#define SYSTICK_RUN_ON_CPU_CLOCK 5u
#define NVIC_ENABLE(line) REGISTER(0xE000E100u + 4u * ((line) / 32u))
#define NVIC_DISABLE(line) REGISTER(0xE000E180u + 4u * ((line) / 32u))
#define NVIC_BIT(line) (1u << ((line) % 32u))
#define AIRCR REGISTER(0xE000ED0Cu)
#define AIRCR_RESET 0x05FA0004u
#define CPACR REGISTER(0xE000ED88u)
#define CPACR_FPU_ON (0xFu << 20)

#define STACK_PAINT 0xC5C5C5C5u
#define QUEUE_SIZE 256u

/* From cortex_m.ld. The sizes, in words, are the addresses of those symbols. */
extern uint32_t data_image[], data_start[], data_words[], bss_start[], bss_words[], stack_start[], stack_words[];
extern uint32_t stack_end[];

int main(void);
void on_reset(void);

static volatile uint8_t queue[QUEUE_SIZE];
static volatile uint32_t queue_written, queue_read;

static void on_uart(void) {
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

uint32_t board_stack_used(void) {
    uint32_t untouched = 0;
    while (untouched < (uintptr_t)stack_words && stack_start[untouched] == STACK_PAINT) {
        untouched++;
    }
    return 4u * ((uint32_t)(uintptr_t)stack_words - untouched);
}

/* A fault restarts the board. The host notices, because the board announces every start. */
static void on_fault(void) {
    AIRCR = AIRCR_RESET;
    for (;;) {
    }
}

void on_reset(void) {
    CPACR |= CPACR_FPU_ON;
    __asm volatile("dsb; isb" ::: "memory");
    for (uintptr_t i = 0; i < (uintptr_t)data_words; i++) {
        data_start[i] = data_image[i];
    }
    for (uintptr_t i = 0; i < (uintptr_t)bss_words; i++) {
        bss_start[i] = 0;
    }
    const uintptr_t words_in_use = 16;
    for (uintptr_t i = 0; i < (uintptr_t)stack_words - words_in_use; i++) {
        stack_start[i] = STACK_PAINT;
    }
    SYSTICK_RELOAD = BOARD_TICK_MASK;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = SYSTICK_RUN_ON_CPU_CLOCK;
    uart_start();
    NVIC_ENABLE(uart_interrupt) = NVIC_BIT(uart_interrupt);
    (void)main();
    on_fault();
}

/* The UART's is the only interrupt that is enabled, so every line may lead to it. */
#define EIGHT(handler) handler, handler, handler, handler, handler, handler, handler, handler

static const struct {
    uint32_t *initial_stack;
    void (*exceptions[15])(void);
    void (*interrupts[40])(void);
} vectors __attribute__((section(".vectors"), used)) = {
    .initial_stack = stack_end,
    .exceptions = {on_reset, EIGHT(on_fault), on_fault, on_fault, on_fault, on_fault, on_fault, on_fault},
    .interrupts = {EIGHT(on_uart), EIGHT(on_uart), EIGHT(on_uart), EIGHT(on_uart), EIGHT(on_uart)},
};
