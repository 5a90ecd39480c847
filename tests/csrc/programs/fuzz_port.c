/* Any bytes on the port's UART. A fuzzer cannot guess checksums, so some pieces of the input are framed properly. */
#include "fuzz_input.h"
#include "monitor_checks.h"
#include "protocol.h"

static bool feed(port *link, uint8_t byte) {
    if (!port_receive(link, byte)) {
        return false;
    }
    if (port_execute(link)) {
        uint8_t frame[PORT_REPLY_BYTES];
        const size_t length = port_reply(link, 0xC0C0C0C0u, 0xDBDBDBDBu, frame);
        CHECK(memchr(frame, 0xC0, length) == &frame[length - 1]);
    }
    check_status(&link->status);
    return true;
}

static void feed_escaped(port *link, uint8_t byte) {
    if (byte == 0xC0 || byte == 0xDB) {
        CHECK(!feed(link, 0xDB));
        CHECK(!feed(link, byte == 0xC0 ? 0xDC : 0xDD));
    } else {
        CHECK(!feed(link, byte));
    }
}

/* Whatever came before, a sound frame of a possible length is taken, and no other. */
static void feed_frame(port *link, input *in, size_t length) {
    unsigned checksum = 0xFFFF;
    (void)feed(link, 0xC0);
    for (size_t i = 0; i < length; i++) {
        const uint8_t byte = take_byte(in);
        checksum ^= (unsigned)byte << 8;
        for (int bit = 0; bit < 8; bit++) {
            checksum = (checksum << 1 ^ (checksum & 0x8000 ? 0x1021 : 0)) & 0xFFFF;
        }
        feed_escaped(link, byte);
    }
    feed_escaped(link, (uint8_t)(checksum >> 8));
    feed_escaped(link, (uint8_t)checksum);
    CHECK(feed(link, 0xC0) == (length >= 9 && length + 2 <= PORT_REQUEST_BYTES));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    input in = {data, size};
    rfc_monitor monitor;
    port link;
    port_start(&link, &monitor);
    while (in.left > 0) {
        const uint8_t choice = take_byte(&in);
        if (choice < 192) {
            feed_frame(&link, &in, choice % 64);
        }
        for (int raw = choice - 191; raw > 0; raw--) {
            (void)feed(&link, take_byte(&in));
        }
    }
    return 0;
}
