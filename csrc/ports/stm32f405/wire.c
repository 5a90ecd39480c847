/* The guard's board: 168 MHz, USART1 with a queue in each direction, a 5 ms tick and the watchdog. */
#include "guard/wire.h"
#include "cortex_m.h"
#include "usart1.h"

#define RCC_CR REGISTER(0x40023800u)
#define RCC_PLLCFGR REGISTER(0x40023804u)
#define RCC_CFGR REGISTER(0x40023808u)
#define FLASH_ACR REGISTER(0x40023C00u)
#define IWDG_KR REGISTER(0x40003000u)

#define CR_HSEON (1u << 16)
#define CR_HSERDY (1u << 17)
#define CR_CSSON (1u << 19)
#define CR_PLLON (1u << 24)
#define CR_PLLRDY (1u << 25)
#define PLL_RESERVED 0xF0BC8000u
#define PLL_TIMES_168 (336u << 6 | 7u << 24) /* N = 336 and P = 2. Q = 7 keeps its other output at 48 MHz */
#define PLL_FROM_CRYSTAL (1u << 22)
#define CFGR_APB1_BY_4_APB2_BY_2 0x9400u
#define CFGR_SWITCH_TO_PLL 2u
#define ACR_CACHED_5_WAIT_STATES 0x605u
#define IWDG_START 0xCCCCu /* with its reset values, it allows 512 ms */
#define IWDG_FEED 0xAAAAu

#define INTERNAL_MHZ 16u
#define CPU_HZ 168000000u
#define APB2_HZ (CPU_HZ / 2u)
#define TICK_US 5000u
#define POLLS_FOR_CRYSTAL 200000u /* about 0.1 s */
#define POLLS_FOR_PLL 2000u

/* Reading a byte at a time would cost more than the monitor, so the main loop wakes for a batch or a tick. The receive
 * queue lasts for 11 ms at 921,600 baud. */
#define BATCH_BYTES 128u
#define QUEUE_BYTES 1024u
#define CONGESTED_BYTES (QUEUE_BYTES / 2u)

_Static_assert(RFC_GUARD_CRYSTAL_MHZ == 0 || RFC_GUARD_CRYSTAL_MHZ >= 4, "RFC_GUARD_CRYSTAL_MHZ must be 0, or 4 to 26");

/* The counts only grow, and wrap. The handlers alone write `received`, `sent` and `ticks`. */
static struct {
    volatile uint32_t received, read, queued, sent, ticks;
    uint32_t lent, ticks_seen;
    int64_t now_us;
    uint8_t in[QUEUE_BYTES], out[QUEUE_BYTES];
} wire;

static void mask_interrupts(void) { __asm volatile("cpsid i" ::: "memory"); }
static void unmask_interrupts(void) { __asm volatile("cpsie i" ::: "memory"); }

static bool becomes_ready(uint32_t flag, uint32_t polls)
{
    while (polls && !(RCC_CR & flag)) {
        polls--;
    }
    return polls > 0;
}

/* Every wait is bounded. QEMU has no clock tree, and runs at 168 MHz from the start. On a chip, the switch to a PLL
 * that is not ready happens once it is. */
static void start_clock(void)
{
    uint32_t source = INTERNAL_MHZ; /* divided down to 1 MHz */
    if (RFC_GUARD_CRYSTAL_MHZ) {
        RCC_CR |= CR_HSEON;
        if (becomes_ready(CR_HSERDY, POLLS_FOR_CRYSTAL)) {
            RCC_CR |= CR_CSSON; /* a crystal that stops then raises a fault, which restarts the board */
            source = PLL_FROM_CRYSTAL | RFC_GUARD_CRYSTAL_MHZ;
        }
    }
    FLASH_ACR = ACR_CACHED_5_WAIT_STATES;
    (void)FLASH_ACR; /* reading it back makes sure that it holds */
    RCC_CFGR = CFGR_APB1_BY_4_APB2_BY_2;
    RCC_PLLCFGR = (RCC_PLLCFGR & PLL_RESERVED) | PLL_TIMES_168 | source;
    RCC_CR |= CR_PLLON;
    (void)becomes_ready(CR_PLLRDY, POLLS_FOR_PLL);
    RCC_CFGR = CFGR_APB1_BY_4_APB2_BY_2 | CFGR_SWITCH_TO_PLL;
}

void board_start(void)
{
    /* QEMU drops what comes before this. On a chip, the few bytes before the clock is up are junk. */
    usart1_start(APB2_HZ, RFC_GUARD_BAUD);
    start_clock();
    IWDG_KR = IWDG_START;
    SYSTICK_RELOAD = CPU_HZ / 1000000u * TICK_US - 1u;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = SYSTICK_RUN_ON_CPU_CLOCK | SYSTICK_INTERRUPT;
    NVIC_ENABLE(USART1_INTERRUPT) = NVIC_BIT(USART1_INTERRUPT);
}

void on_tick(void) { wire.ticks++; }

/* In the handler, or with interrupts masked. A chip takes at most two bytes at once, and asks for the rest. */
static void transmit(void)
{
    while (wire.sent != wire.queued && (USART1_SR & SR_TXE)) {
        USART1_DR = wire.out[wire.sent++ % QUEUE_BYTES];
    }
    USART1_CR1 = CR1_UE | CR1_RXNEIE | CR1_TE | CR1_RE | (wire.sent != wire.queued ? CR1_TXEIE : 0u);
}

/* An overrun raises the interrupt too, and is cleared by the same two reads. The frame that lost a byte then fails its
 * checksum, and the reader sees the gap in the sequence. */
void on_uart(void)
{
    const uint32_t received = wire.received;
    if (received - wire.read == QUEUE_BYTES) {
        NVIC_DISABLE(USART1_INTERRUPT) = NVIC_BIT(USART1_INTERRUPT); /* the byte waits until there is room */
    } else if (USART1_SR & (SR_RXNE | SR_ORE)) {
        wire.in[received % QUEUE_BYTES] = (uint8_t)USART1_DR;
        wire.received = received + 1u;
    } else {
        transmit();
    }
}

rfc_mav_bytes wire_receive(void)
{
    IWDG_KR = IWDG_FEED;
    __asm volatile("" ::: "memory"); /* the lent bytes have been read */
    const uint32_t read = wire.read + wire.lent, ticks_seen = wire.ticks_seen;
    wire.read = read;
    NVIC_ENABLE(USART1_INTERRUPT) = NVIC_BIT(USART1_INTERRUPT);
    /* An interrupt between the test and the sleep costs one tick at most. */
    while (wire.received - read < BATCH_BYTES && wire.ticks == ticks_seen) {
        __asm volatile("wfi");
    }
    wire.ticks_seen = wire.ticks;
    wire.now_us += (int64_t)(wire.ticks_seen - ticks_seen) * TICK_US;
    const uint32_t waiting = wire.received - read, in_one_piece = QUEUE_BYTES - read % QUEUE_BYTES;
    wire.lent = waiting < in_one_piece ? waiting : in_one_piece;
    wire.lent = wire.lent < 2u * BATCH_BYTES ? wire.lent : 2u * BATCH_BYTES;
    __asm volatile("" ::: "memory");
    return (rfc_mav_bytes){&wire.in[read % QUEUE_BYTES], wire.lent};
}

int64_t wire_now_us(void) { return wire.now_us; }

static void push(void)
{
    mask_interrupts();
    transmit();
    unmask_interrupts();
}

void wire_send(const uint8_t *bytes, size_t size)
{
    while (QUEUE_BYTES - (wire.queued - wire.sent) < size) {
        push();
    }
    const uint32_t queued = wire.queued;
    for (size_t i = 0; i < size; i++) {
        wire.out[(queued + i) % QUEUE_BYTES] = bytes[i];
    }
    __asm volatile("" ::: "memory");
    wire.queued = queued + size;
    push();
}

bool wire_is_congested(void) { return wire.queued - wire.sent > CONGESTED_BYTES; }
