/* libFuzzer target: the guard firmware, fed sound frames with any payload, junk, and time.
 *
 * It starts from a vehicle in flight, so that short inputs reach alarms. All that it sends must be sound frames, and
 * only of the kinds that report or ask for data. */
#include "guard/guard.h"
#include "guard/wire.h"
#include "mavlink/definitions.h"
#include "mavlink/fields.h"

#include <stdlib.h>
#include <string.h>

enum { QUADROTOR = 2 };

static guard g;
static int64_t wall_us;
static uint32_t boot_ms;
static uint8_t sequence;
static bool is_congested;

bool wire_is_congested(void) { return is_congested; }

void wire_send(const uint8_t *bytes, size_t size)
{
    rfc_mav_framer framer = {.size = 0};
    rfc_mav_frame frame;
    if (!rfc_mav_next(&framer, &(rfc_mav_bytes){bytes, size}, false, &frame) || frame.size != size) {
        abort();
    }
    rfc_mav_payload p;
    mav_unpack(&frame, &p);
    switch (frame.id) {
    case ID_COMMAND_LONG:
        if (mav_u16(&p, AT_COMMAND_LONG_command) != MAV_CMD_SET_MESSAGE_INTERVAL) {
            abort();
        }
        break;
    case ID_NAMED_VALUE_FLOAT:
        if (!__builtin_isfinite(mav_real(&p, AT_NAMED_VALUE_FLOAT_value))) {
            abort();
        }
        break;
    case ID_ADSB_VEHICLE:
    case ID_COMMAND_ACK:
    case ID_HEARTBEAT:
    case ID_NAMED_VALUE_INT:
    case ID_PARAM_REQUEST_READ:
    case ID_PING:
    case ID_REQUEST_DATA_STREAM:
    case ID_STATUSTEXT:
        break;
    default:
        abort();
    }
}

static void deliver(uint8_t system, uint16_t id, const rfc_mav_payload *p)
{
    uint8_t frame[10 + sizeof p->at + 2] = {RFC_MAV_START_V2, sizeof p->at, 0, 0, sequence++, system, 1, (uint8_t)id,
                                            (uint8_t)(id >> 8)};
    memcpy(frame + 10, p->at, sizeof p->at);
    const uint16_t checksum = rfc_mav_checksum(frame);
    memcpy(frame + 10 + sizeof p->at, &checksum, sizeof checksum);
    guard_receive(&g, (rfc_mav_bytes){frame, sizeof frame}, wall_us);
}

/* A tenth of a second of a hover. */
static void hover(int32_t north_e7)
{
    const int16_t down_mg = -1000;
    const int32_t lat_e7 = 473977000 + north_e7;
    rfc_mav_payload p = {{0}};
    for (int i = 0; i < 2; i++) {
        boot_ms += 50;
        p = (rfc_mav_payload){{0}};
        memcpy(p.at, &boot_ms, sizeof boot_ms);
        deliver(1, ID_ATTITUDE, &p);
        memcpy(&p.at[AT_SCALED_IMU_xacc + 4], &down_mg, sizeof down_mg);
        deliver(1, ID_SCALED_IMU, &p);
    }
    p = (rfc_mav_payload){{[AT_GPS_RAW_INT_fix_type] = GPS_FIX_TYPE_3D_FIX}};
    memcpy(&p.at[AT_GPS_RAW_INT_lat], &lat_e7, sizeof lat_e7);
    deliver(1, ID_GPS_RAW_INT, &p);
}

static void take_off(void)
{
    (void)guard_start(&g, &(guard_settings){rfc_monitor_defaults(), 2000000, 921600, 0});
    rfc_mav_payload p = {{[AT_HEARTBEAT_type] = QUADROTOR,
                          [AT_HEARTBEAT_autopilot] = MAV_AUTOPILOT_ARDUPILOTMEGA}};
    for (int i = 0; i < 100; i++) {
        p.at[AT_HEARTBEAT_base_mode] = i < 50 ? 0 : MAV_MODE_FLAG_SAFETY_ARMED;
        p.at[AT_HEARTBEAT_system_status] = i < 50 ? MAV_STATE_STANDBY : MAV_STATE_ACTIVE;
        deliver(1, ID_HEARTBEAT, &p);
        hover(0);
    }
    if (g.status.mode != RFC_MODE_NORMAL || !g.publisher.home.is_known) {
        abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const uint16_t ids[] = {ID_HEARTBEAT,    ID_ATTITUDE,        ID_ATTITUDE_QUATERNION, ID_SCALED_IMU,
                                   ID_HIGHRES_IMU,  ID_SCALED_PRESSURE, ID_GPS_RAW_INT,         ID_GPS2_RAW,
                                   ID_STATUSTEXT,   ID_EVENT,           ID_GNSS_INTEGRITY,      ID_COMMAND_ACK,
                                   ID_COMMAND_LONG, ID_PING,            ID_EXTENDED_SYS_STATE,  ID_GLOBAL_POSITION_INT};
    static guard flying;
    if (!flying.reader.is_following) {
        take_off();
        flying = g;
    }
    g = flying;
    wall_us = sequence = is_congested = 0;
    boot_ms = (uint32_t)(g.status.time_us / 1000);
    while (size >= 2) {
        const uint8_t choice = data[0], amount = data[1];
        rfc_mav_payload p = {{0}};
        const size_t wanted = choice & 0x80 ? amount % sizeof p.at : 0, length = wanted < size - 2 ? wanted : size - 2;
        memcpy(p.at, data + 2, length);
        if (choice >= 0xF0) {
            guard_receive(&g, (rfc_mav_bytes){data + 2, length}, wall_us);
        } else if (choice >= 0xE0) {
            (void)guard_start(&g, &(guard_settings){rfc_monitor_defaults(), 2000000, 57600u << choice % 4, 0});
            deliver(1, ID_HEARTBEAT, &p);
        } else if (choice & 0x80) {
            if (choice & 0x10) {
                memcpy(p.at, &boot_ms, sizeof boot_ms);
            }
            deliver(choice & 0x40 ? 255 : 1, ids[choice % 16], &p);
        } else if (choice < 0x40) {
            hover((int8_t)amount * (1 << choice % 24));
        } else if (choice < 0x48) {
            boot_ms += (uint32_t)(int8_t)amount << 3 * (choice % 8);
        } else {
            is_congested = choice == 0x7F;
            guard_tick(&g, wall_us += (int64_t)amount << choice % 24);
        }
        data += 2 + length;
        size -= 2 + length;
    }
    return 0;
}
