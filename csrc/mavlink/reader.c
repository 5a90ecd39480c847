/* The reader as one translation unit: it gives each frame a time, and hands it to the part that knows its message. */
#include "parts.h"

#include "clock.c"

#include "air.c"
#include "attitude.c"
#include "gps.c"
#include "imu.c"
#include "vehicle.c"
#include "view.c"

static void note_wing(rfc_mav_reader *reader)
{
    reader->boot.attitude.is_arduplane = reader->vehicle.has_wing && reader->firmware == MAV_AUTOPILOT_ARDUPILOTMEGA;
}

void rfc_mav_reboot(rfc_mav_reader *reader)
{
    rfc_mav_boot *b = &reader->boot;
    __builtin_memset(b, 0, sizeof *b);
    b->clock.now_us = b->clock.reference_us = b->loss_us = RFC_MAV_NEVER;
    b->imu.last_us = b->attitude.last_us = b->gps.spoofed_until_us = RFC_MAV_NEVER;
    b->air.pressure_us = b->air.baro_us = b->air.airspeed_us = RFC_MAV_NEVER;
    for (rfc_mav_receiver *r = b->gps.receivers; r < b->gps.receivers + ROOM_IN(b->gps.receivers); r++) {
        r->fix_us = -1;
        r->no_fix_us = r->on_boot_clock_us = RFC_MAV_NEVER;
    }
    vehicle_extended_state(&reader->vehicle, MAV_VTOL_STATE_UNDEFINED, MAV_LANDED_STATE_UNDEFINED, 0);
    note_wing(reader);
}

void rfc_mav_follow(rfc_mav_reader *reader, const rfc_mav_frame *heartbeat)
{
    rfc_mav_payload p;
    mav_unpack(heartbeat, &p);
    reader->is_following = true;
    reader->system = heartbeat->system;
    reader->component = heartbeat->component;
    reader->firmware = p.at[AT_HEARTBEAT_autopilot];
    reader->vehicle = (rfc_mav_vehicle){0};
    vehicle_heartbeat(&reader->vehicle, heartbeat, &p);
    rfc_mav_reboot(reader);
}

void rfc_mav_leap(rfc_mav_reader *reader) { clock_reach(&reader->boot.clock, reader->boot.clock.stray_us); }

bool rfc_mav_is_ours(const rfc_mav_reader *reader, const rfc_mav_frame *frame)
{
    return reader->is_following && frame->system == reader->system && frame->component == reader->component;
}

static bool has_time(const rfc_mav_clock *clock) { return clock->now_us >= 0 && !clock->strays; }

bool rfc_mav_knows_the_moment(const rfc_mav_reader *reader)
{
    const rfc_mav_boot *b = &reader->boot;
    return reader->is_following && has_time(&b->clock) && b->clock.now_us != b->loss_us;
}

static void tell_vehicle(rfc_mav_reader *reader, bool only_if_changed, rfc_mav_found *found)
{
    rfc_mav_boot *b = &reader->boot;
    const rfc_mav_vehicle_sample now = rfc_mav_vehicle_at(&reader->vehicle, b->clock.now_us);
    const uint8_t in_short = (uint8_t)(1u | (unsigned)now.armed << 1 | now.kind << 2 | now.airborne << 4);
    if (has_time(&b->clock) && !(only_if_changed && in_short == b->told)) {
        b->told = in_short;
        add_sample(found, RFC_MAV_VEHICLE, b->clock.now_us)->as.vehicle = now;
    }
}

static void take_imu(rfc_mav_reader *reader, uint32_t id, const rfc_mav_payload *p, int64_t t, rfc_mav_found *found)
{
    rfc_mav_boot *b = &reader->boot;
    const rfc_mav_sample *imu = imu_read(&b->imu, &b->clock, reader->firmware, reader->vehicle.armed, id, p, t, found);
    if (imu) {
        clock_reach(&b->clock, imu->time_us);
        if (b->attitude.is_arduplane) {
            rfc_mav_view_feel(&b->attitude.view, imu->time_us, imu->as.values);
        }
    }
}

static void reach_found(rfc_mav_clock *clock, const rfc_mav_found *found)
{
    for (size_t i = 0; i < found->count; i++) {
        clock_reach(clock, found->samples[i].time_us);
    }
}

static bool take_stamped(rfc_mav_reader *reader, uint32_t id, const rfc_mav_payload *p, rfc_mav_found *found)
{
    _Static_assert(!(AT_ATTITUDE_time_boot_ms | AT_ATTITUDE_QUATERNION_time_boot_ms | AT_SCALED_IMU_time_boot_ms |
                     AT_SCALED_PRESSURE_time_boot_ms),
                   "the stamp comes first");
    rfc_mav_boot *b = &reader->boot;
    int64_t t;
    if (!clock_place(&b->clock, mav_u32(p, 0), &t)) {
        return false;
    }
    if (t < 0) {
        return true; /* sent before a wrap that came before the first stamp */
    }
    fine_clock_compare(&b->imu.highres_clock, t);
    fine_clock_compare(&b->imu.raw_clock, t);
    if (!b->told) {
        b->first_us = t;
        tell_vehicle(reader, false, found);
    }
    gps_release(&b->gps, t, found);
    if (id == ID_ATTITUDE) {
        attitude_angles(&b->attitude, p, t, reader->vehicle.armed, found);
    } else if (id == ID_ATTITUDE_QUATERNION) {
        attitude_quaternion(&b->attitude, p, t, found);
    } else if (id == ID_SCALED_PRESSURE) {
        air_scaled_pressure(&b->air, p, t, reader->firmware == MAV_AUTOPILOT_PX4, found);
    } else {
        take_imu(reader, id, p, t, found);
    }
    return true;
}

static void take_extended_state(rfc_mav_reader *reader, const rfc_mav_payload *p, rfc_mav_found *found)
{
    rfc_mav_boot *b = &reader->boot;
    const uint8_t vtol_state = p->at[AT_EXTENDED_SYS_STATE_vtol_state];
    vehicle_extended_state(&reader->vehicle, vtol_state, p->at[AT_EXTENDED_SYS_STATE_landed_state],
                           b->clock.now_us < 0 ? 0 : b->clock.now_us);
    note_wing(reader);
    if (b->attitude.is_arduplane) {
        b->attitude.view.vtol_state = vtol_state;
    }
    tell_vehicle(reader, true, found);
}

bool rfc_mav_take(rfc_mav_reader *reader, const rfc_mav_frame *frame, rfc_mav_found *found)
{
    rfc_mav_boot *b = &reader->boot;
    found->count = 0;
    if ((uint8_t)(frame->sequence - reader->sequence) > 1) {
        b->loss_us = b->clock.now_us;
    }
    reader->sequence = frame->sequence;
    rfc_mav_payload p;
    mav_unpack(frame, &p);
    switch (frame->id) {
    case ID_ATTITUDE:
    case ID_ATTITUDE_QUATERNION:
    case ID_SCALED_IMU:
    case ID_SCALED_PRESSURE:
        return take_stamped(reader, frame->id, &p, found);
    case ID_RAW_IMU:
    case ID_HIGHRES_IMU:
        take_imu(reader, frame->id, &p, 0, found);
        if (frame->id == ID_HIGHRES_IMU && rfc_mav_knows_the_moment(reader)) {
            air_highres_imu(&b->air, &p, b->clock.now_us, found);
        }
        break;
    case ID_GPS_RAW_INT:
    case ID_GPS2_RAW:
        if (has_time(&b->clock)) {
            gps_read(&b->gps, frame, &p, b->clock.now_us, b->clock.now_us == b->loss_us, found);
            reach_found(&b->clock, found);
        }
        break;
    case ID_VFR_HUD:
        if (rfc_mav_knows_the_moment(reader)) {
            air_vfr_hud(&b->air, &p, b->clock.now_us, reader->firmware == MAV_AUTOPILOT_PX4, reader->vehicle.armed,
                        found);
        }
        break;
    case ID_SYS_STATUS:
        air_system_status(&b->air, &p);
        break;
    case ID_PARAM_VALUE:
        air_parameter(&b->air, &p);
        break;
    case ID_HEARTBEAT:
        vehicle_heartbeat(&reader->vehicle, frame, &p);
        tell_vehicle(reader, false, found);
        break;
    case ID_EXTENDED_SYS_STATE:
        take_extended_state(reader, &p, found);
        break;
    case ID_AOA_SSA: /* only ArduPlane sends it, whatever Q_MAV_TYPE makes its heartbeat say */
        reader->vehicle.has_wing = true;
        note_wing(reader);
        break;
    default:
        break;
    }
    return true;
}
