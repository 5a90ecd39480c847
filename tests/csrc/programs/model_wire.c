/* The guard's UART driver on a model of what QEMU lacks: a line that takes time and does not wait, the interrupt for
 * sending, and overruns. The model follows ST's manual RM0090, and has not been compared with a chip.
 *
 *     model_wire STALL_BYTES BURST_BYTES
 *
 * Bytes come without a pause. Once, the main loop is busy for STALL_BYTES of them, and then sends BURST_BYTES at once.
 * Prints the bytes lost, the gaps that they make, the bytes sent in order, and the clocks that the registers give. */
#include "board.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint32_t *register_at(uint32_t address);
static void execute(const char *instruction);
#undef REGISTER
#define REGISTER(address) (*register_at(address))
#define __asm execute
#define volatile(...) (#__VA_ARGS__)
#include "stm32f405/wire.c"

enum { ACCESSES_PER_BYTE = 40, BYTES_PER_TICK = 461, INPUT_BYTES = 20000, PERIOD = 251, UNTOUCHED = 0x100 };
enum { SR = 0x1000, DR = 0x1004, BRR = 0x1008, CR1 = 0x100C, CR = 0x3800, PLLCFGR = 0x3804, CFGR = 0x3808 };
enum { NVIC_SET = 0xE104, NVIC_CLEAR = 0xE184 };

static uint32_t registers[0x10000], status = SR_TXE, last, now, arrived, waiting_byte, byte_to_send, sent_in_order;
static bool is_masked, is_enabled, is_in_handler, status_was_read, tick_is_pending;

/* Whether an access was a read or a write shows only afterwards. */
static void finish_access(void)
{
    if (last == DR && registers[DR] & UNTOUCHED) {
        status &= ~(SR_RXNE | (status_was_read ? SR_ORE : 0));
    } else if (last == DR) {
        byte_to_send = status & SR_TXE ? registers[DR] : UNTOUCHED;
        status &= ~SR_TXE;
    } else if (last == NVIC_SET || last == NVIC_CLEAR) {
        is_enabled = last == NVIC_SET;
    }
    status_was_read = last == SR || (status_was_read && last != DR);
    last = 0;
}

static void pass_time(void)
{
    finish_access();
    if (++now % ACCESSES_PER_BYTE == 0) {
        if (is_enabled || arrived) {
            waiting_byte = status & SR_RXNE ? waiting_byte : arrived % PERIOD;
            status |= status & SR_RXNE ? SR_ORE : SR_RXNE;
            arrived++;
        }
        sent_in_order += !(status & SR_TXE) && byte_to_send == sent_in_order % PERIOD;
        status |= SR_TXE;
    }
    tick_is_pending |= now % (ACCESSES_PER_BYTE * BYTES_PER_TICK) == 0;
    if (is_masked || is_in_handler) {
        return;
    }
    is_in_handler = true;
    if (tick_is_pending) {
        tick_is_pending = false;
        on_tick();
    }
    while (is_enabled && ((status & (SR_RXNE | SR_ORE) && registers[CR1] & CR1_RXNEIE) ||
                          (status & SR_TXE && registers[CR1] & CR1_TXEIE))) {
        on_uart();
        pass_time();
        if (arrived > 2 * INPUT_BYTES) {
            exit(1); /* the interrupt never ends */
        }
    }
    is_in_handler = false;
}

static uint32_t *register_at(uint32_t address)
{
    pass_time();
    last = address & 0xFFFF;
    registers[SR] = status;
    registers[DR] = UNTOUCHED | waiting_byte;
    registers[CR] |= (registers[CR] & (CR_HSEON | CR_PLLON)) << 1;
    return &registers[last];
}

static void execute(const char *instruction)
{
    is_masked = strstr(instruction, "cpsid") || (is_masked && !strstr(instruction, "cpsie"));
    pass_time();
}

static void stall_and_burst(uint32_t stall_bytes, uint32_t burst_bytes)
{
    for (const uint32_t end = arrived + stall_bytes; arrived < end;) {
        pass_time();
    }
    uint8_t frame[50];
    for (uint32_t count = 0; count < burst_bytes; count++) {
        frame[count % sizeof frame] = (uint8_t)(count % PERIOD);
        if ((count + 1) % sizeof frame == 0) {
            wire_send(frame, sizeof frame);
        }
    }
}

int main(int count, char **arguments)
{
    if (count != 3) {
        return 2;
    }
    board_start();
    uint32_t taken = 0, expected = 0, gaps = 0;
    for (bool has_stalled = false; arrived < INPUT_BYTES;) {
        const rfc_mav_bytes input = wire_receive();
        if (!has_stalled && arrived > INPUT_BYTES / 4) {
            has_stalled = true;
            stall_and_burst((uint32_t)atoi(arguments[1]), (uint32_t)atoi(arguments[2]));
        }
        for (size_t i = 0; i < input.size; i++, taken++) {
            gaps += input.at[i] != expected;
            expected = (input.at[i] + 1u) % PERIOD;
        }
    }
    const uint32_t pll = registers[PLLCFGR], source_hz = 1000000u * (pll >> 22 & 1 ? RFC_GUARD_CRYSTAL_MHZ : 16);
    const uint32_t cpu_hz = source_hz / (pll & 63) * (pll >> 6 & 511) / (2 * (pll >> 16 & 3) + 2);
    const uint32_t apb2_hz = cpu_hz >> ((registers[CFGR] >> 13 & 7) - 3);
    printf("%u %u %u %u %u\n", arrived - wire.received - !!(status & SR_RXNE), gaps, sent_in_order, cpu_hz,
           apb2_hz / registers[BRR]);
    return taken + QUEUE_BYTES < wire.received;
}
