/* What the start-up code needs of a firmware, and the registers that every ARMv7-M processor has. */
#ifndef RFC_CORTEX_M_H
#define RFC_CORTEX_M_H

#include "board.h"

/* Called before main. */
void board_start(void);

/* The handlers of the UART's interrupt, and of SysTick's if that is enabled. */
void on_uart(void);
void on_tick(void);

#define SYSTICK_CONTROL REGISTER(0xE000E010u)
#define SYSTICK_RELOAD REGISTER(0xE000E014u)
#define SYSTICK_VALUE REGISTER(0xE000E018u)
#define SYSTICK_RUN_ON_CPU_CLOCK 5u
#define SYSTICK_INTERRUPT 2u
#define NVIC_ENABLE(line) REGISTER(0xE000E100u + 4u * ((line) / 32u))
#define NVIC_DISABLE(line) REGISTER(0xE000E180u + 4u * ((line) / 32u))
#define NVIC_BIT(line) (1u << ((line) % 32u))

#endif
