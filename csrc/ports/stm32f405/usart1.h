/* USART1 on PA9 (transmit) and PA10 (receive), 8N1. The registers are those of ST's manual RM0090. */
#ifndef RFC_STM32F405_USART1_H
#define RFC_STM32F405_USART1_H

#include "board.h"

#define RCC_AHB1ENR REGISTER(0x40023830u)
#define RCC_APB2ENR REGISTER(0x40023844u)
#define GPIOA_MODER REGISTER(0x40020000u)
#define GPIOA_PUPDR REGISTER(0x4002000Cu)
#define GPIOA_AFRH REGISTER(0x40020024u)
#define USART1_SR REGISTER(0x40011000u)
#define USART1_DR REGISTER(0x40011004u)
#define USART1_BRR REGISTER(0x40011008u)
#define USART1_CR1 REGISTER(0x4001100Cu)

#define USART1_INTERRUPT 37u
#define GPIOAEN (1u << 0)
#define USART1EN (1u << 4)
#define PINS_9_10_ALTERNATE ((2u << 18) | (2u << 20))
#define PINS_9_10_USART1 ((7u << 4) | (7u << 8))
#define PIN_10_PULL_UP (1u << 20)
#define SR_ORE (1u << 3)
#define SR_RXNE (1u << 5)
#define SR_TXE (1u << 7)
#define CR1_RE (1u << 2)
#define CR1_TE (1u << 3)
#define CR1_RXNEIE (1u << 5)
#define CR1_TXEIE (1u << 7)
#define CR1_UE (1u << 13)

static inline void usart1_start(uint32_t clock_hz, uint32_t baud) {
    RCC_AHB1ENR |= GPIOAEN;
    RCC_APB2ENR |= USART1EN;
    __asm volatile("dsb" ::: "memory"); /* a peripheral wakes a few cycles after its clock */
    GPIOA_PUPDR |= PIN_10_PULL_UP;      /* a loose wire is then silent */
    GPIOA_AFRH |= PINS_9_10_USART1;
    GPIOA_MODER |= PINS_9_10_ALTERNATE;
    USART1_BRR = (clock_hz + baud / 2u) / baud;
    USART1_CR1 = CR1_UE | CR1_RXNEIE | CR1_TE | CR1_RE;
}

#endif
