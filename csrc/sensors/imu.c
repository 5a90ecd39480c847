/* The IMU: its rate, its vibration, its shocks, and whether its axes are those of the autopilot's attitude. */
#include "sensors.h"

static void rfc_imu_start(rfc_imu *imu) { *imu = (rfc_imu){.interval_s = 2 * GYRO_INTERVAL_S, .upward = {1, 0}}; }

/* A hovering tailsitter reports the attitude of a multicopter whose top is its nose, but leaves the IMU as it is. */
static rfc_vector nose_up(rfc_vector a) { return xyz(a.z, a.y, -a.x); }

static uint32_t rfc_imu_sample(rfc_imu *imu, rfc_vector force_mps2, rfc_vector rate_radps, uint32_t step_us,
                               bool airborne)
{
    if (imu->tailsitter) {
        force_mps2 = nose_up(force_mps2);
        rate_radps = nose_up(rate_radps);
    }
    if (step_us > SILENCE_US) {
        imu->force_mps2 = imu->brief_force_mps2 = imu->recent_force_mps2 = force_mps2;
    }
    const uint32_t held_us = shorter(step_us, HOLD_US);
    const rfc_real held_s = seconds(held_us), brief = weight(held_s, BRIEF_S);
    /* One gap must not make a fast link count as slow. */
    imu->interval_s = towards(imu->interval_s, least(held_s, 4 * imu->interval_s + GYRO_INTERVAL_S / 3), REAL(0.1));

    const rfc_real shaken = least(vector_power(moved(force_mps2, imu->force_mps2, -1)) / 2, square(SHOCK_MPS2 / 2));
    imu->vibration = towards(imu->vibration, shaken, brief);
    imu->flight_vibration = towards(imu->flight_vibration, imu->vibration, airborne ? weight(held_s, USUAL_S) : 0);
    imu->force_mps2 = force_mps2;
    imu->rate_radps = rate_radps;
    imu->brief_force_mps2 = mixed(imu->brief_force_mps2, force_mps2, brief);
    imu->recent_force_mps2 = mixed(imu->recent_force_mps2, force_mps2, weight(held_s, 2 * BRIEF_S));
    imu->brief_rate_radps = mixed(imu->brief_rate_radps, rate_radps, weight(held_s, BRIEF_S / 4));
    imu->spin = towards(imu->spin, least(vector_power(imu->brief_rate_radps), square(TUMBLE_RADPS)), brief);

    const bool steady = vector_power(imu->brief_rate_radps) < square(STILL_RADPS) &&
                        vector_power(moved(imu->brief_force_mps2, imu->recent_force_mps2, -1)) < square(QUIET_MPS2);
    imu->steady_us = steady && step_us <= SILENCE_US ? later(imu->steady_us, held_us) : 0;

    const bool shock = vector_power(force_mps2) > square(SHOCK_MPS2) || vector_power(rate_radps) > square(TUMBLE_RADPS);
    imu->shock_us = shock ? SETTLE_US / 2 : sooner(imu->shock_us, step_us);
    const bool shaking = rfc_imu_shaking(imu) > 1 && imu->shock_us == 0;
    return airborne ? (shock ? RFC_EVENT_IMU_SHOCK : 0u) | (shaking ? RFC_EVENT_IMU_VIBRATION : 0u) : 0;
}

/* On the ground and in any flight that lasts, the specific force points upwards. */
static void rfc_imu_check_axes(rfc_imu *imu, rfc_vector down, uint32_t step_us, bool attitude_current,
                               bool may_turn)
{
    const bool anew = !imu->compared || step_us > SILENCE_US;
    imu->compared = attitude_current;
    if (!attitude_current) {
        imu->upward[0] = 1;
        return;
    }
    const rfc_vector force = imu->force_mps2;
    const rfc_vector read[] = {force, imu->tailsitter ? xyz(-force.z, force.y, force.x) : nose_up(force)};
    const rfc_real share = anew ? 1 : weight(seconds(step_us), most(BRIEF_S, 2 * imu->interval_s));
    for (int i = 0; i < COUNT(read); i++) {
        const rfc_real up_mps2 = -(read[i].x * down.x + read[i].y * down.y + read[i].z * down.z);
        imu->upward[i] = towards(imu->upward[i], clamp(up_mps2 / GRAVITY_MPS2, -2, 2), share);
    }
    /* At rest, a smaller tilt between them shows too. */
    const rfc_real force_g = root(vector_power(imu->brief_force_mps2)) / GRAVITY_MPS2;
    const rfc_real level = 1 - square(ATTITUDE_STEP_RAD) / 2;
    const bool at_rest = imu->steady_us > SETTLE_US / 2 && absolute(force_g - 1) < 1 - level;
    const bool askew = imu->upward[0] < (at_rest ? level * force_g : imu->askew_us > 0 ? square(level) : -2);
    imu->askew_us = askew ? SILENCE_US : sooner(imu->askew_us, step_us);

    const bool along_nose = absolute(imu->brief_force_mps2.x) > absolute(imu->brief_force_mps2.z);
    const bool other_fits = imu->upward[1] > most(imu->upward[0], 1 - UPRIGHT_COSINE) &&
                            absolute(imu->upward[1] - 1) < absolute(imu->upward[0] - 1);
    if (other_fits && (may_turn || imu->tailsitter) && (along_nose || rfc_imu_misaligned(imu)) && imu->shock_us == 0 &&
        rfc_imu_shaking(imu) < REAL(0.25)) {
        imu->askew_us = SETTLE_US / 2; /* The samples since the change were misread. */
        const rfc_real before = imu->upward[0];
        imu->tailsitter = !imu->tailsitter;
        imu->force_mps2 = imu->brief_force_mps2 = imu->recent_force_mps2 = read[1];
        imu->upward[0] = imu->upward[1];
        imu->upward[1] = before;
    }
}

/* Faster samples are integrals, whose vibration cancels from one to the next. */
static rfc_real rfc_imu_shaking(const rfc_imu *imu)
{
    return imu->vibration * least(3 * imu->interval_s / GYRO_INTERVAL_S, 1) / square(VIBRATION_MPS2);
}

static rfc_real rfc_imu_heave(const rfc_imu *imu) { return square(GRAVITY_MPS2 * (imu->upward[0] - 1)); }

/* In free fall nothing points anywhere. */
static bool rfc_imu_misaligned(const rfc_imu *imu)
{
    return imu->askew_us > 0 ||
           (imu->upward[0] < UPRIGHT_COSINE && vector_power(imu->brief_force_mps2) > square(GRAVITY_MPS2) / 2);
}

SHARED bool rfc_imu_carries_attitude(const rfc_imu *imu) { return imu->interval_s <= GYRO_INTERVAL_S; }

static rfc_real rfc_imu_coarseness(const rfc_imu *imu) { return clamp(imu->interval_s / GYRO_INTERVAL_S - 1, 0, 1); }
