/* Whether the vehicle flies. The autopilot's word counts; where it gives none, height and speed tell. */
#include "monitor_parts.h"

static bool in_the_air(const rfc_monitor *m)
{
    const rfc_vehicle *vehicle = &m->vehicle;
    if (!vehicle->armed || vehicle->said_airborne == RFC_AIRBORNE_YES) {
        return vehicle->armed;
    }
    const rfc_real speed_mps = m->trust.state == WAITING ? 0 : length(m->estimate.x[VELOCITY]);
    const rfc_real height_m = vehicle->has_ground ? absolute(vehicle->baro_m - vehicle->ground_m) : 0;
    if (is_plane(m)) {
        /* Planes stay armed on the ground, and old ones say "landed" on every low pass. */
        return most(speed_mps, vehicle->airspeed_mps) > (vehicle->airborne ? PLANE_STOPPED_MPS : PLANE_FLYING_MPS) ||
               (vehicle->airborne && height_m > PLANE_HIGH_M);
    }
    return vehicle->said_airborne == RFC_AIRBORNE_UNKNOWN &&
           (vehicle->airborne || height_m > LIFTED_M || speed_mps > LIFTED_MPS);
}

void rfc_vehicle_review(rfc_monitor *m)
{
    rfc_vehicle *vehicle = &m->vehicle;
    const bool airborne = in_the_air(m), took_off = airborne && !vehicle->airborne;
    vehicle->airborne = airborne;
    vehicle->has_flown = vehicle->has_flown || airborne;

    /* A multicopter that may be hovering too low to tell is aided too. */
    const bool may_hover =
        vehicle->kind == RFC_VEHICLE_MULTICOPTER && vehicle->armed && vehicle->said_airborne == RFC_AIRBORNE_UNKNOWN;
    const bool aided = (airborne || may_hover) && vehicle->kind != RFC_VEHICLE_UNKNOWN && !m->paper_rules;
    if (aided && (!m->aided || (took_off && !coasting(m)))) {
        rfc_filter_forget_air(&m->estimate, m, false);
        for (int i = 0; i < RFC_WITNESSES; i++) {
            rfc_filter_forget_air(&m->witnesses[i], m, false);
        }
    }
    m->aided = aided;
}

void rfc_vehicle_baro(rfc_monitor *m, rfc_real altitude_m)
{
    rfc_vehicle *vehicle = &m->vehicle;
    if (!vehicle->has_ground || !vehicle->armed) {
        vehicle->ground_m = altitude_m;
        vehicle->has_ground = true;
    }
    if (!vehicle->airborne) {
        vehicle->ground_m = towards(vehicle->ground_m, altitude_m, weight(vehicle->baro_age_s, GROUND_MEMORY_S));
    }
    /* No vehicle climbs like that: the barometer stepped, and GPS must not be blamed for it. */
    if (absolute(altitude_m - vehicle->baro_m) > BARO_STEP_M + BARO_STEP_MPS * vehicle->baro_age_s) {
        m->detector.has_altitude_offset = false;
    }
    vehicle->baro_m = altitude_m;
    vehicle->baro_age_s = 0;
}
