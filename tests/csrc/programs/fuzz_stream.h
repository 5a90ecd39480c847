/* Turns a fuzzer's bytes into what a link delivers. Chance would never get past a checksum or hit the clock's window, so
 * this sends sound frames with times that mostly advance, and the input edits and damages them. */
#ifndef FUZZ_STREAM_H
#define FUZZ_STREAM_H

#include "fuzz_input.h"
#include "mavlink/definitions.h"
#include "mavlink/framer.h"

enum { HEARTBEAT, ATTITUDE, QUATERNION, SCALED_IMU, PRESSURE, RAW_IMU, HIGHRES_IMU, GPS, SECOND_GPS, VFR_HUD,
       SYS_STATUS, PARAMETER, EXTENDED_STATE, AOA_SSA, MESSAGES };

static const struct {
    uint32_t id;
    uint8_t length;
} MESSAGE[MESSAGES] = {{ID_HEARTBEAT, 9},    {ID_ATTITUDE, 28},        {ID_ATTITUDE_QUATERNION, 32},
                       {ID_SCALED_IMU, 22},  {ID_SCALED_PRESSURE, 14}, {ID_RAW_IMU, 29},
                       {ID_HIGHRES_IMU, 63}, {ID_GPS_RAW_INT, 52},     {ID_GPS2_RAW, 57},
                       {ID_VFR_HUD, 20},     {ID_SYS_STATUS, 31},      {ID_PARAM_VALUE, 25},
                       {ID_EXTENDED_SYS_STATE, 2}, {ID_AOA_SSA, 16}};

enum { PAYLOAD_BYTES = 240 };

typedef struct {
    uint8_t payloads[MESSAGES][PAYLOAD_BYTES]; /* an edit stays */
    uint64_t time_us, imu_offset_us, gps_offset_us;
    uint8_t sequence, component; /* 0: the autopilot's own */
} autopilot;

typedef struct {
    uint8_t bytes[1 << 16];
    size_t size, room;
    size_t sound_frames;
    bool is_damaged;
} stream;

enum { VERSION_1 = 1, SIGNED = 2, AFTER_LOSS = 4, TWICE = 8, STRANGER = 16, OTHER_LENGTH = 32, CUT = 64, OTHER_ID = 128 };

/* These assume a little-endian host. */
static void put(uint8_t *at, uint64_t value, size_t size) { memcpy(at, &value, size); }
static void put_float(uint8_t *at, float value) { memcpy(at, &value, sizeof value); }

static void send_bytes(stream *out, const uint8_t *bytes, size_t size) {
    memcpy(out->bytes + out->size, bytes, size);
    out->size += size;
}

static bool has_room(const stream *out) { return out->size + RFC_MAV_LONGEST_FRAME <= out->room; }

static void send_frame(stream *out, autopilot *a, uint32_t id, const uint8_t *payload, uint8_t length, uint8_t form,
                       input *in) {
    uint8_t raw[RFC_MAV_LONGEST_FRAME] = {0};
    if (form & OTHER_ID) {
        id = 0;
        take(in, &id, 3);
    }
    const bool is_v1 = form & VERSION_1 && id < 256, is_signed = form & SIGNED && !is_v1;
    length = form & OTHER_LENGTH ? take_byte(in) : length;
    const size_t header = is_v1 ? 6 : 10;
    uint8_t *source = raw + (is_v1 ? 2 : 4);
    raw[0] = is_v1 ? RFC_MAV_START_V1 : RFC_MAV_START_V2;
    raw[1] = length;
    raw[2] = is_signed;
    a->sequence = (uint8_t)(a->sequence + (form & AFTER_LOSS ? 3 : 1));
    put(source, a->sequence | 0x010100u | (uint64_t)id << 24, 6);
    source[2] = a->component ? a->component : 1;
    if (form & STRANGER) {
        take(in, source + 1, 2);
    }
    memcpy(raw + header, payload, PAYLOAD_BYTES);
    put(raw + header + length, rfc_mav_checksum(raw), 2);
    const size_t size = header + length + 2 + (is_signed ? 13 : 0);
    for (int copies = form & TWICE ? 2 : 1; copies > 0 && has_room(out); copies--) {
        send_bytes(out, raw, form & CUT ? take_byte(in) % size : size);
        out->sound_frames++;
    }
    out->is_damaged |= form & (CUT | OTHER_ID) || (is_v1 && form & OTHER_LENGTH);
}

static void send_message(stream *out, autopilot *a, size_t message, uint8_t form, input *in) {
    uint8_t *payload = a->payloads[message];
    if (message >= ATTITUDE && message <= PRESSURE) {
        put(payload, (uint64_t)((int64_t)a->time_us / 1000), 4);
    } else if (message >= RAW_IMU && message <= SECOND_GPS) {
        put(payload, a->time_us + (message >= GPS ? a->gps_offset_us : a->imu_offset_us), 8);
    }
    send_frame(out, a, MESSAGE[message].id, payload, MESSAGE[message].length, form, in);
}

static void send_round(stream *out, autopilot *a, uint16_t messages, uint64_t step_us) {
    a->time_us += step_us;
    for (size_t message = 0; message < MESSAGES && has_room(out); message++) {
        if (messages >> message & 1) {
            send_message(out, a, message, 0, NULL);
        }
    }
}

static uint64_t take_step_us(input *in) {
    static const int64_t steps_us[16] = {1000,    20000,    20000,    100000,  100000,     250000,
                                         550000,  1200000,  2100000,  4900000, 7000000,    -300000,
                                         -2500000, -90000000, INT64_C(1) << 32, INT64_C(1000) << 31};
    const uint8_t choice = take_byte(in);
    uint64_t step_us = (uint64_t)steps_us[choice < 160 ? choice % 6 : choice % 16];
    if (choice == 255) {
        take(in, &step_us, sizeof step_us);
    }
    return step_us;
}

static void edit(uint8_t *payload, size_t length, input *in) {
    static const float reals[16] = {0,       1,    -1,    0.707f, 1.571f,   -1.571f,   3.1f, 9.8f,
                                    -9.8f, 1013, 9e4f, 3e38f,  -3e38f, INFINITY, NAN,  1e-42f};
    static const uint32_t integers[8] = {0, 1, 1000, (uint32_t)-1000, INT32_MAX, 0x80000000u, UINT32_MAX, 900000001};
    const size_t at = take_byte(in) % length;
    const uint8_t how = take_byte(in);
    if (how < 96) {
        payload[at] = how < 48 ? how : take_byte(in);
    } else if (how < 176) {
        put_float(payload + at / 4 * 4, reals[how % 16]);
    } else if (how < 208) {
        put(payload + at / 2 * 2, integers[how % 8], 2);
    } else if (how < 240) {
        put(payload + at / 4 * 4, integers[how % 8], 4);
    } else {
        take(in, payload + at / 4 * 4, 4);
    }
}

/* Flow, range or odometry, from the autopilot, from the daemon's component or from a camera. */
static void send_sensor(stream *out, autopilot *a, size_t edits, input *in) {
    static const struct {
        uint32_t id;
        uint8_t length, at, value; /* that byte makes it usable */
    } sensors[8] = {{ID_OPTICAL_FLOW, 34, AT_OPTICAL_FLOW_quality, 200},
                    {ID_OPTICAL_FLOW_RAD, 44, AT_OPTICAL_FLOW_RAD_integration_time_us + 1, 80},
                    {ID_DISTANCE_SENSOR, 39, AT_DISTANCE_SENSOR_orientation, MAV_SENSOR_ROTATION_PITCH_270},
                    {ID_VISION_POSITION_ESTIMATE, 117, AT_VISION_POSITION_ESTIMATE_x + 3, 64},
                    {ID_GLOBAL_VISION_POSITION_ESTIMATE, 117, AT_VISION_POSITION_ESTIMATE_roll + 3, 62},
                    {ID_VISION_SPEED_ESTIMATE, 57, AT_VISION_SPEED_ESTIMATE_x + 3, 64},
                    {ID_ATT_POS_MOCAP, 120, AT_ATT_POS_MOCAP_q + 3, 63},
                    {ID_ODOMETRY, 233, AT_ODOMETRY_frame_id, 20}};
    static const uint8_t components[4] = {0, 0, MAV_COMP_ID_ONBOARD_COMPUTER, 197};
    const uint8_t choice = take_byte(in), which = choice % 8;
    uint8_t payload[PAYLOAD_BYTES] = {0};
    put(payload, sensors[which].id == ID_DISTANCE_SENSOR ? a->time_us / 1000 : a->time_us, 8);
    payload[sensors[which].at] = sensors[which].value;
    while (edits-- > 0) {
        edit(payload, sensors[which].length, in);
    }
    a->component = components[choice / 8 % 4];
    send_frame(out, a, sensors[which].id, payload, sensors[which].length, choice & 32 ? take_byte(in) : 0, in);
    a->component = 0;
}

static void take_traffic(stream *out, autopilot *a, input *in) {
    const uint8_t choice = take_byte(in), action = choice / 16;
    const size_t message = choice % 16;
    if (action < 11 && message >= MESSAGES) {
        send_sensor(out, a, action, in);
    } else if (action < 8) {
        if (action >= 3) {
            edit(a->payloads[message], MESSAGE[message].length, in);
        }
        a->time_us += action % 2 ? 0 : take_step_us(in);
        send_message(out, a, message, 0, in);
    } else if (action < 11) {
        const uint8_t form = take_byte(in);
        send_message(out, a, message, action == 8 ? form : form % STRANGER, in);
    } else if (action < 13) {
        uint16_t messages;
        take(in, &messages, sizeof messages);
        const uint64_t step_us = take_step_us(in);
        for (int rounds = 1 << choice % 8; rounds > 0 && has_room(out); rounds--) {
            send_round(out, a, messages, step_us);
        }
    } else if (action == 13) {
        *(choice % 2 ? &a->imu_offset_us : &a->gps_offset_us) = choice & 2   ? take_step_us(in)
                                                                : choice & 4 ? UINT64_C(1700000000000000)
                                                                             : 0;
    } else {
        uint8_t junk[16];
        const size_t size = 1 + choice % 16u;
        take(in, junk, size);
        for (int repeats = action == 14 ? 1 : 16; repeats > 0 && has_room(out); repeats--) {
            send_bytes(out, junk, size);
        }
        out->is_damaged = true;
    }
}

enum {
    VEHICLES = 16,
    USUAL_MESSAGES = 1 << HEARTBEAT | 1 << ATTITUDE | 1 << SCALED_IMU | 1 << RAW_IMU | 1 << PRESSURE | 1 << GPS |
                     1 << VFR_HUD | 1 << SYS_STATUS | 1 << EXTENDED_STATE
};

static void clear_stream(stream *out, size_t room) {
    out->size = out->sound_frames = 0;
    out->room = room;
    out->is_damaged = false;
}

/* A multicopter, a plane, a tailsitter in its hover or a PX4 plane; armed or not; early, or just before a wrap. */
static autopilot autopilot_of(int vehicle) {
    const bool is_tailsitter = vehicle % 4 == 2;
    autopilot a = {.time_us = vehicle & 8 ? (UINT64_C(1000) << 32) - 6500000 : 100000};
    uint8_t *heartbeat = a.payloads[HEARTBEAT];
    heartbeat[AT_HEARTBEAT_type] = vehicle % 4 ? MAV_TYPE_FIXED_WING : 2;
    heartbeat[AT_HEARTBEAT_autopilot] = vehicle % 4 == 3 ? MAV_AUTOPILOT_PX4 : MAV_AUTOPILOT_ARDUPILOTMEGA;
    heartbeat[AT_HEARTBEAT_base_mode] = vehicle & 4 ? MAV_MODE_FLAG_SAFETY_ARMED : 0;
    heartbeat[AT_HEARTBEAT_system_status] = vehicle & 4 ? MAV_STATE_ACTIVE : MAV_STATE_STANDBY;
    put_float(a.payloads[QUATERNION] + AT_ATTITUDE_QUATERNION_q1, 1);
    put(a.payloads[SCALED_IMU] + AT_SCALED_IMU_xacc + (is_tailsitter ? 0 : 4), is_tailsitter ? 1000 : 65536 - 1000, 2);
    put(a.payloads[RAW_IMU] + AT_RAW_IMU_xacc + 4, 65536 - 1000, 2);
    put_float(a.payloads[HIGHRES_IMU] + AT_HIGHRES_IMU_xacc + 8, -9.8f);
    put_float(a.payloads[HIGHRES_IMU] + AT_HIGHRES_IMU_abs_pressure, 950);
    put_float(a.payloads[PRESSURE] + AT_SCALED_PRESSURE_press_abs, 950);
    put_float(a.payloads[PRESSURE] + AT_SCALED_PRESSURE_press_diff, vehicle & 8 ? 0 : 1.5f);
    put_float(a.payloads[VFR_HUD] + AT_VFR_HUD_airspeed, 15);
    put(a.payloads[GPS] + AT_GPS_RAW_INT_lat, 470000000, 4);
    put(a.payloads[SECOND_GPS] + AT_GPS2_RAW_lat, 470000000, 4);
    a.payloads[GPS][AT_GPS_RAW_INT_fix_type] = a.payloads[SECOND_GPS][AT_GPS2_RAW_fix_type] = GPS_FIX_TYPE_3D_FIX;
    memset(a.payloads[SYS_STATUS], MAV_SYS_STATUS_SENSOR_DIFFERENTIAL_PRESSURE, 12);
    memcpy(a.payloads[PARAMETER] + AT_PARAM_VALUE_param_id, PX4_PITOT_OFFSET, sizeof PX4_PITOT_OFFSET);
    a.payloads[EXTENDED_STATE][AT_EXTENDED_SYS_STATE_vtol_state] = is_tailsitter ? MAV_VTOL_STATE_MC : 0;
    return a;
}

#endif
