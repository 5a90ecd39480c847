/* Which heartbeat is an autopilot's, and the vehicle's kind, armed and airborne. */
#include "parts.h"

enum { EXTENDED_STATE_LASTS_US = 5000000 };

static bool is_among(uint64_t types, uint32_t type) { return type < 64 && (types >> type & 1); }

/* ArduCopter always reports MAV_VTOL_STATE_MC, so that says nothing of a wing. */
static bool is_winged(uint32_t vtol_state)
{
    return vtol_state == MAV_VTOL_STATE_FW || vtol_state == MAV_VTOL_STATE_TRANSITION_TO_FW ||
           vtol_state == MAV_VTOL_STATE_TRANSITION_TO_MC;
}

/* Old ground stations name an autopilot too, so the type must fit. */
bool rfc_mav_is_autopilot(const rfc_mav_frame *frame)
{
    rfc_mav_payload p;
    mav_unpack(frame, &p);
    const uint8_t firmware = p.at[AT_HEARTBEAT_autopilot];
    const bool is_blank_script = firmware == MAV_AUTOPILOT_GENERIC && frame->component > MAV_COMP_ID_AUTOPILOT1;
    return frame->id == ID_HEARTBEAT && frame->system != 0 && firmware != MAV_AUTOPILOT_INVALID && !is_blank_script &&
           is_among(TYPES_OF_VEHICLES, p.at[AT_HEARTBEAT_type]);
}

rfc_vehicle_kind rfc_mav_vehicle_kind(uint32_t mav_type, uint32_t vtol_state)
{
    if (is_among(TYPES_OF_MULTICOPTERS, mav_type) && !is_winged(vtol_state)) {
        return RFC_VEHICLE_MULTICOPTER;
    }
    const bool is_plane = mav_type == MAV_TYPE_FIXED_WING && vtol_state == MAV_VTOL_STATE_UNDEFINED;
    return is_plane || vtol_state == MAV_VTOL_STATE_FW ? RFC_VEHICLE_FIXED_WING : RFC_VEHICLE_UNKNOWN;
}

static void vehicle_heartbeat(rfc_mav_vehicle *vehicle, const rfc_mav_frame *frame, const rfc_mav_payload *p)
{
    const uint8_t type = p->at[AT_HEARTBEAT_type], status = p->at[AT_HEARTBEAT_system_status];
    vehicle->type = type;
    vehicle->armed = p->at[AT_HEARTBEAT_base_mode] & MAV_MODE_FLAG_SAFETY_ARMED;
    vehicle->speaks_version_1 = frame->raw[0] == RFC_MAV_START_V1;
    vehicle->has_wing |= is_among(TYPES_OF_VTOLS, type) || type == MAV_TYPE_FIXED_WING;
    if (p->at[AT_HEARTBEAT_autopilot] != MAV_AUTOPILOT_ARDUPILOTMEGA) {
        return;
    }
    /* ArduPilot is on standby while landed, except old Plane, which is always active. A failsafe hides both. */
    if (status == MAV_STATE_STANDBY) {
        vehicle->active = RFC_AIRBORNE_NO;
        vehicle->seen_standby = true;
    } else if (status == MAV_STATE_ACTIVE) {
        const bool tells = vehicle->seen_standby || is_among(TYPES_OF_MULTICOPTERS, type);
        vehicle->active = tells ? RFC_AIRBORNE_YES : RFC_AIRBORNE_UNKNOWN;
    } else if (vehicle->active == RFC_AIRBORNE_NO) {
        vehicle->active = RFC_AIRBORNE_UNKNOWN;
    }
}

static void vehicle_extended_state(rfc_mav_vehicle *vehicle, uint8_t vtol_state, uint8_t landed_state, int64_t t)
{
    vehicle->vtol_state = vtol_state;
    vehicle->has_wing |= is_winged(vtol_state);
    vehicle->is_vtol |= vehicle->has_wing && vtol_state != MAV_VTOL_STATE_UNDEFINED;
    vehicle->in_air = landed_state == MAV_LANDED_STATE_UNDEFINED   ? RFC_AIRBORNE_UNKNOWN
                      : landed_state == MAV_LANDED_STATE_ON_GROUND ? RFC_AIRBORNE_NO
                                                                   : RFC_AIRBORNE_YES;
    vehicle->extended_us = t;
}

rfc_mav_vehicle_sample rfc_mav_vehicle_at(const rfc_mav_vehicle *vehicle, int64_t time_us)
{
    const bool is_current = time_us - vehicle->extended_us <= EXTENDED_STATE_LASTS_US;
    const rfc_airborne airborne = is_current && vehicle->in_air ? vehicle->in_air : vehicle->active;
    return (rfc_mav_vehicle_sample){
        .kind = rfc_mav_vehicle_kind(vehicle->is_vtol ? MAV_TYPE_VTOL_TILTROTOR : vehicle->type,
                                     is_current ? vehicle->vtol_state : MAV_VTOL_STATE_UNDEFINED),
        .airborne = vehicle->armed ? airborne : RFC_AIRBORNE_NO,
        .armed = vehicle->armed,
    };
}
