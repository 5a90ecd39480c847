/* Prints the clock ticks of no instruction, of 1,000, and of each model's costliest step; then the ticks and the
 * answer of a near and a far escape time on the paper's model. */
#include "board_print.h"
#include "workload.h"

static void require(bool condition) {
    if (!condition) {
        __builtin_trap();
    }
}

int main(void) {
    static rfc_estimator estimator;
    static const float zeros[4];
    static const float wide[16] = {[0] = 1, [5] = 1, [10] = 1, [15] = 1}; /* so that the longest path is taken too */

    uint32_t start = board_ticks();
    print(since(start));
    start = board_ticks();
    __asm volatile(".rept 1000\n nop\n .endr");
    print(since(start));

    for (int model = 0; model < 2; model++) {
        require(rfc_estimator_init(&estimator, &MODELS[model], zeros, wide) == RFC_OK);
        uint32_t worst = 0;
        for (int k = 0; k < STEPS; k++) {
            start = board_ticks();
            const rfc_result result = rfc_estimator_step(&estimator, READINGS[k][0], READINGS[k][1], READINGS[k][2]);
            const uint32_t ticks = since(start);
            require(result == RFC_OK && estimator.estimate.mode == RFC_MODE_NORMAL);
            worst = ticks > worst ? ticks : worst;
        }
        print(worst);
    }
    require(rfc_estimator_settle(&estimator) == RFC_OK);
    for (int far = 0; far < 2; far++) {
        const rfc_tolerance tolerance = {RFC_TOLERANCE_STATE, {far ? 2000 : 2}, 13.276704f};
        uint32_t steps;
        start = board_ticks();
        require(rfc_estimator_escape_steps(&estimator, &tolerance, &steps) == RFC_OK);
        print(since(start));
        print(steps);
    }
    for (;;) {
        (void)board_read();
    }
}
