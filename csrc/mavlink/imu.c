/* One steady choice among the IMU streams of an autopilot, since each sensor has its own bias. It changes when that
 * stream stops, when another is much faster, or, before arming, when a better one is as fast. */
#include "parts.h"

enum { REVIEW_US = 2000000, FAILOVER_US = 200000, FAILOVER_SAMPLES = 5 };

/* 1 is the best, and 0 a message that cannot be used. */
static uint32_t rank_of(uint32_t id, uint8_t firmware)
{
    if (id == ID_RAW_IMU) {
        return firmware == MAV_AUTOPILOT_ARDUPILOTMEGA ? 3 : 0; /* only ArduPilot scales it */
    }
    /* PX4 takes the biases of the filter under attack off HIGHRES_IMU. */
    return (id == ID_SCALED_IMU) == (firmware == MAV_AUTOPILOT_PX4) ? 1 : 2;
}

/* A new stream takes the place of the one that has been silent for longest. */
static rfc_mav_imu_stream *stream_named(rfc_mav_imu *imu, uint16_t name)
{
    rfc_mav_imu_stream *spare = &imu->streams[imu->streams[0].name == imu->chosen];
    for (rfc_mav_imu_stream *stream = imu->streams; stream < imu->streams + ROOM_IN(imu->streams); stream++) {
        if (stream->name == name) {
            return stream;
        }
        if (!stream->name) {
            spare = stream;
            break;
        }
        if (stream->name != imu->chosen && stream->latest_us < spare->latest_us) {
            spare = stream;
        }
    }
    *spare = (rfc_mav_imu_stream){.latest_us = -1, .name = name};
    return spare;
}

static void review(rfc_mav_imu *imu, uint64_t current, bool armed)
{
    uint64_t fastest = 0;
    for (size_t i = 0; i < ROOM_IN(imu->streams); i++) {
        fastest = imu->streams[i].count > fastest ? imu->streams[i].count : fastest;
    }
    uint16_t best = UINT16_MAX;
    for (rfc_mav_imu_stream *stream = imu->streams; stream < imu->streams + ROOM_IN(imu->streams); stream++) {
        if (5 * (uint64_t)stream->count >= 4 * fastest && stream->name < best) {
            best = stream->name;
        }
        stream->count = 0;
    }
    if (!armed || 2 * fastest > 3 * current + 4) {
        imu->chosen = best;
    }
}

/* Whether a sample is new and from the chosen stream. */
static bool imu_choose(rfc_mav_imu *imu, uint16_t name, int64_t t, bool armed)
{
    rfc_mav_imu_stream *stream = stream_named(imu, name);
    if (t <= stream->latest_us) {
        return false;
    }
    stream->latest_us = t;
    stream->count += stream->count < UINT32_MAX;
    if (name != imu->chosen) {
        imu->passed_over = (uint8_t)(imu->passed_over + (imu->passed_over < FAILOVER_SAMPLES));
        if (imu->chosen && !(imu->passed_over == FAILOVER_SAMPLES && t - imu->last_us > FAILOVER_US)) {
            return false;
        }
        imu->chosen = name;
    }
    imu->passed_over = 0;
    if (t >= imu->review_us) {
        review(imu, stream->count, armed);
        imu->review_us = t + REVIEW_US;
    }
    if (t <= imu->last_us) {
        return false;
    }
    imu->last_us = t;
    return true;
}

/* Takes HIGHRES_IMU, RAW_IMU, or SCALED_IMU with its time `t`. Returns the sample that it added, if any. */
static const rfc_mav_sample *imu_read(rfc_mav_imu *imu, const rfc_mav_clock *clock, uint8_t firmware, bool armed,
                                      uint32_t id, const rfc_mav_payload *p, int64_t t, rfc_mav_found *found)
{
    const uint32_t rank = rank_of(id, firmware);
    bool fits = rank != 0;
    uint8_t instance = 0;
    if (id == ID_HIGHRES_IMU) {
        instance = p->at[AT_HIGHRES_IMU_id];
        fits = fine_clock_place(&imu->highres_clock, clock, mav_u64(p, AT_HIGHRES_IMU_time_usec), &t);
    } else if (id == ID_RAW_IMU && fits) {
        instance = p->at[AT_RAW_IMU_id];
        fits = fine_clock_place(&imu->raw_clock, clock, mav_u64(p, AT_RAW_IMU_time_usec), &t);
    }
    if (!fits || !imu_choose(imu, (uint16_t)(rank << 8 | instance), t, armed)) {
        return NULL;
    }
    _Static_assert(AT_HIGHRES_IMU_zgyro == AT_HIGHRES_IMU_xacc + 20 && AT_RAW_IMU_zgyro == AT_RAW_IMU_xacc + 10 &&
                       AT_SCALED_IMU_zgyro == AT_SCALED_IMU_xacc + 10,
                   "the six readings follow each other");
    rfc_mav_sample *sample = add_sample(found, RFC_MAV_IMU, t);
    for (size_t i = 0; i < 6; i++) {
        if (id == ID_HIGHRES_IMU) {
            sample->as.values[i] = mav_real(p, AT_HIGHRES_IMU_xacc + 4 * i);
        } else {
            const rfc_real milli =
                (int16_t)mav_u16(p, (id == ID_RAW_IMU ? AT_RAW_IMU_xacc : AT_SCALED_IMU_xacc) + 2 * i);
            sample->as.values[i] = i < 3 ? milli * MAV_REAL(9.80665e-3) : milli / 1000;
        }
    }
    return sample;
}
