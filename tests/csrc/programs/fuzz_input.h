/* Turns a fuzzer's bytes into values. Past the end of the input, every byte is zero. */
#ifndef FUZZ_INPUT_H
#define FUZZ_INPUT_H

#include "support.h"

typedef struct {
    const uint8_t *data;
    size_t left;
} input;

static inline void take(input *in, void *target, size_t size) {
    const size_t available = size < in->left ? size : in->left;
    memset(target, 0, size);
    if (available > 0) {
        memcpy(target, in->data, available);
    }
    in->data += available;
    in->left -= available;
}

static inline uint8_t take_byte(input *in) {
    uint8_t byte;
    take(in, &byte, 1);
    return byte;
}

/* Mostly `usual` or a value near it, so that runs get past the checks; sometimes any bits at all. */
static inline rfc_real take_real(input *in, rfc_real usual) {
    static const rfc_real steps[8] = {0, 0, 1e-6f, 1e-4f, 1e-2f, 1, 1e3f, 1e12f};
    const uint8_t choice = take_byte(in);
    if (choice >= 248) {
        rfc_real any;
        take(in, &any, sizeof any);
        return any;
    }
    return usual + steps[choice % 8] * (rfc_real)(choice / 8 - 15);
}

static inline void take_reals(input *in, rfc_real *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        values[i] = take_real(in, values[i]);
    }
}

/* True of one input in so many, and of its mutants no more often. Only those may be slow, which keeps the rate up. */
static inline bool is_one_in(uint32_t count, const uint8_t *data, size_t size) {
    uint32_t hash = 0;
    for (size_t i = 0; i < size; i++) {
        hash = (hash + data[i] + 1) * 2654435761u;
    }
    return (hash >> 16) % count == 0;
}

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#endif
