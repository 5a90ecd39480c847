/* Start-up for any ARMv7-M processor with a floating-point unit. */
#include "cortex_m.h"

#define AIRCR REGISTER(0xE000ED0Cu)
#define AIRCR_RESET 0x05FA0004u
#define CPACR REGISTER(0xE000ED88u)
#define CPACR_FPU_ON (0xFu << 20)

#define STACK_PAINT 0xC5C5C5C5u

/* From cortex_m.ld. The sizes, in words, are the addresses of those symbols. */
extern uint32_t data_image[], data_start[], data_words[], bss_start[], bss_words[], stack_start[], stack_words[];
extern uint32_t stack_end[];

int main(void);
void on_reset(void);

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

void on_tick(void) __attribute__((weak, alias("on_fault")));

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
    board_start();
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
    .exceptions = {on_reset, EIGHT(on_fault), on_fault, on_fault, on_fault, on_fault, on_fault, on_tick},
    .interrupts = {EIGHT(on_uart), EIGHT(on_uart), EIGHT(on_uart), EIGHT(on_uart), EIGHT(on_uart)},
};
