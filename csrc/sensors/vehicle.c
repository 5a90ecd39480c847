/* Whether the vehicle flies or rests. The autopilot's word counts, unless the IMU shows that the motors have stopped.
 * Where it gives none, height and speed tell.
 */
#include "sensors.h"

static void rfc_vehicle_resume(rfc_vehicle *vehicle, bool has_flown) { vehicle->has_flown = has_flown; }

static void rfc_vehicle_pass(rfc_vehicle *vehicle, uint64_t step_us)
{
    vehicle->airborne_us += vehicle->airborne ? step_us : 0;
}

static void rfc_vehicle_report(rfc_vehicle *vehicle, rfc_vehicle_kind kind, bool armed, rfc_airborne airborne)
{
    vehicle->kind = (uint8_t)kind;
    vehicle->armed = armed;
    vehicle->said_airborne = (uint8_t)airborne;
}

static bool in_the_air(const rfc_vehicle *vehicle, rfc_real height_m, rfc_real speed_mps)
{
    if (!vehicle->armed || vehicle->said_airborne == RFC_AIRBORNE_YES) {
        return vehicle->armed;
    }
    if (vehicle->kind == RFC_VEHICLE_FIXED_WING) {
        /* Old planes say "landed" on every low pass. */
        return vehicle->airborne ? 2 * speed_mps > PLANE_FLYING_MPS || height_m > AIRFLOW_M
                                 : speed_mps > PLANE_FLYING_MPS;
    }
    return vehicle->said_airborne == RFC_AIRBORNE_UNKNOWN &&
           (vehicle->airborne || height_m > LIFTED_M || 2 * speed_mps > PLANE_FLYING_MPS);
}

static uint32_t rfc_vehicle_review(rfc_vehicle *vehicle, const rfc_imu *imu, const rfc_barometer *barometer,
                                   rfc_real speed_mps, bool imu_current)
{
    vehicle->airborne = in_the_air(vehicle, absolute(barometer->altitude_m - barometer->ground_m), speed_mps);
    vehicle->has_flown = vehicle->has_flown || vehicle->airborne;

    /* A steady cruise feels like standing still, so something else must say that the vehicle is down. */
    const bool said_down =
        !vehicle->armed || (vehicle->said_airborne == RFC_AIRBORNE_NO && vehicle->kind != RFC_VEHICLE_FIXED_WING);
    /* A wing flies on with its motor off. */
    const bool may_glide = vehicle->kind == RFC_VEHICLE_FIXED_WING && vehicle->airborne && speed_mps > PLANE_FLYING_MPS;
    const bool motors_stopped =
        !may_glide && imu->vibration < square(QUIET_MPS2) &&
        (!vehicle->airborne || 20 * imu->vibration + square(QUIET_MPS2) / 2 < imu->flight_vibration) &&
        imu->spin < square(STILL_RADPS / 3) && absolute(barometer->climb_mps) < LIFTED_M / 3;
    /* A tailsitter leans far back to hover in a wind. */
    const bool hovers_on_end =
        vehicle->kind == RFC_VEHICLE_UNKNOWN && imu->recent_force_mps2.x > UPRIGHT_COSINE * GRAVITY_MPS2;
    const bool on_its_back = imu->recent_force_mps2.z > UPRIGHT_COSINE * GRAVITY_MPS2 &&
                             vehicle->kind != RFC_VEHICLE_FIXED_WING && !hovers_on_end;
    vehicle->resting = imu_current && imu->steady_us >= SETTLE_US / 2 && (said_down || motors_stopped || on_its_back);
    return vehicle->resting && vehicle->airborne && imu->steady_us > SETTLE_US ? RFC_EVENT_LANDED_UNNOTICED : 0;
}

static bool rfc_vehicle_off_duty(const rfc_vehicle *vehicle)
{
    return !vehicle->armed || (vehicle->kind == RFC_VEHICLE_FIXED_WING && !vehicle->airborne);
}
