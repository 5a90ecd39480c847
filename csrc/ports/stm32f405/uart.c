/* USART1 on PA9 (transmit) and PA10 (receive). The chip stays on its 16 MHz internal clock. */
#include "board.h"

#define RCC_AHB1ENR REGISTER(0x40023830u)
#define RCC_APB2ENR REGISTER(0x40023844u)
#define GPIOA_MODER REGISTER(0x40020000u)
#define GPIOA_AFRH REGISTER(0x40020024u)
#define USART1_SR REGISTER(0x40011000u)
#define USART1_DR REGISTER(0x40011004u)
#define USART1_BRR REGISTER(0x40011008u)
#define USART1_CR1 REGISTER(0x4001100Cu)

#define GPIOAEN (1u << 0)
#define USART1EN (1u << 4)
#define PINS_9_10_ALTERNATE ((2u << 18) | (2u << 20))
#define PINS_9_10_USART1 ((7u << 4) | (7u << 8))
#define SR_ORE (1u << 3)
#define SR_RXNE (1u << 5)
#define SR_TXE (1u << 7)
#define CR1_RE (1u << 2)
#define CR1_TE (1u << 3)
#define CR1_RXNEIE (1u << 5)
#define CR1_UE (1u << 13)

const uint32_t uart_interrupt = 37;

void uart_start(void) {
    RCC_AHB1ENR |= GPIOAEN;
    RCC_APB2ENR |= USART1EN;
    __asm volatile("dsb" ::: "memory"); /* a peripheral wakes a few cycles after its clock */
    GPIOA_AFRH |= PINS_9_10_USART1;
    GPIOA_MODER |= PINS_9_10_ALTERNATE;
    USART1_BRR = (16000000u + 115200u / 2u) / 115200u;
    USART1_CR1 = CR1_UE | CR1_RXNEIE | CR1_TE | CR1_RE;
}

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
