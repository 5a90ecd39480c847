/* Any model and any sequence of calls: an error changes nothing, and a success leaves a sound estimate. */
#include "fuzz_input.h"

static void take_model(input *in, rfc_estimator_model *model, rfc_real state[4], rfc_real covariance[16]) {
    enum { MODEL_REALS = sizeof *model / sizeof(rfc_real) };
    rfc_real values[MODEL_REALS + 20] = {0};
    *model = paper_model(0.01f);
    memcpy(values, model, sizeof *model);
    for (int changes = take_byte(in) % 64; changes > 0; changes--) {
        take_reals(in, &values[take_byte(in) % (MODEL_REALS + 20)], 1);
    }
    memcpy(model, values, sizeof *model);
    memcpy(state, &values[MODEL_REALS], 4 * sizeof(rfc_real));
    memcpy(covariance, &values[MODEL_REALS + 4], 16 * sizeof(rfc_real));
    if (take_byte(in) % 8 != 7) {
        model->gps_noise[0][1] = model->gps_noise[1][0];
        model->imu_noise[0][1] = model->imu_noise[1][0];
        for (int i = 0; i < 4; i++) {
            for (int j = 0; j < i; j++) {
                model->process_noise[j][i] = model->process_noise[i][j];
                covariance[4 * j + i] = covariance[4 * i + j];
            }
        }
    }
}

static void check_sound(const rfc_estimate *estimate) {
    CHECK(estimate->mode == RFC_MODE_NORMAL || estimate->mode == RFC_MODE_EMERGENCY);
    CHECK(isfinite(estimate->cusum) && estimate->statistic >= 0 && estimate->cusum >= estimate->statistic);
    for (int i = 0; i < 4; i++) {
        CHECK(isfinite(estimate->state[i]) && estimate->covariance[i][i] >= 0);
        for (int j = 0; j < 4; j++) {
            CHECK(isfinite(estimate->covariance[i][j]) && estimate->covariance[i][j] == estimate->covariance[j][i]);
        }
    }
}

static rfc_result run_batch(rfc_estimator *estimator, const rfc_real reading[6], uint8_t pattern) {
    enum { COUNT = 32 };
    rfc_real inputs[3][2 * COUNT];
    bool has_gps[COUNT];
    rfc_estimate estimates[COUNT];
    uint32_t completed;
    for (int k = 0; k < COUNT; k++) {
        has_gps[k] = pattern >> (k / 4) & 1;
        for (int i = 0; i < 6; i++) {
            inputs[i / 2][2 * k + i % 2] = reading[i];
        }
    }
    const rfc_result result =
        rfc_estimator_run(estimator, COUNT, inputs[0], inputs[1], has_gps, inputs[2], estimates, &completed);
    CHECK(result == RFC_OK ? completed == COUNT : completed < COUNT);
    return result;
}

static rfc_result ask_escape(input *in, const rfc_estimator *estimator) {
    rfc_tolerance tolerance = {(rfc_tolerance_kind)(take_byte(in) % 4), {2}, 13};
    take_reals(in, tolerance.zeta, 4);
    take_reals(in, &tolerance.chi_square, 1);
    uint32_t steps = 0;
    rfc_real bound = 0;
    (void)rfc_estimator_escape_bound(estimator, &tolerance, &bound);
    const rfc_result result = rfc_estimator_escape_steps(estimator, &tolerance, &steps);
    CHECK(steps <= RFC_ESCAPE_HORIZON && bound >= 0 && bound <= RFC_ESCAPE_HORIZON);
    return result;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    input in = {data, size};
    rfc_estimator estimator, before;
    memset(&estimator, 0, sizeof estimator);
    bool ready = false;
    int escapes_left = 2; /* they cost as much as thousands of steps */
    while (in.left > 0) {
        const int call = ready ? take_byte(&in) % 16 : 0;
        rfc_real reading[6] = {0};
        rfc_result result = RFC_OK;
        memcpy(&before, &estimator, sizeof before);
        if (call == 0) {
            rfc_estimator_model model;
            rfc_real state[4], covariance[16];
            take_model(&in, &model, state, covariance);
            result = rfc_estimator_init(&estimator, &model, state, covariance);
            ready = ready || result == RFC_OK;
        } else if (call == 1) {
            result = rfc_estimator_settle(&estimator);
        } else if (call == 2 && escapes_left-- > 0) {
            result = ask_escape(&in, &estimator);
        } else {
            take_reals(&in, reading, 6);
            result = call == 3 ? run_batch(&estimator, reading, take_byte(&in))
                               : rfc_estimator_step(&estimator, reading, call < 8 ? NULL : &reading[2], &reading[4]);
        }
        if (result == RFC_OK) {
            check_sound(&estimator.estimate);
        } else {
            CHECK(memcmp(&before, &estimator, sizeof before) == 0);
        }
    }
    return 0;
}
