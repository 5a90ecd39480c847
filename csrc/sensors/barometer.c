/* The barometer: height above the ground, the rate of climb, and steps of its own. */
#include "sensors.h"

static void rfc_barometer_pass(rfc_barometer *barometer, uint32_t step_us)
{
    barometer->age_us = later(barometer->age_us, step_us);
}

static bool rfc_barometer_sample(rfc_barometer *barometer, rfc_real altitude_m, const rfc_vehicle *vehicle)
{
    const rfc_real step_s = seconds(barometer->age_us);
    const bool stepped = absolute(altitude_m - barometer->altitude_m) > AIRFLOW_M * (1 + 2 * step_s);
    if (!barometer->has_altitude || stepped) {
        barometer->brief_altitude_m = altitude_m;
    }
    if (!barometer->has_altitude || !vehicle->armed) {
        barometer->ground_m = altitude_m;
    }
    barometer->ground_m = towards(barometer->ground_m, altitude_m, vehicle->airborne ? 0 : weight(step_s, USUAL_S));
    const rfc_real climb_mps = (altitude_m - barometer->brief_altitude_m) / (step_s + BRIEF_S);
    barometer->brief_altitude_m += climb_mps * step_s;
    barometer->climb_mps = towards(barometer->climb_mps, climb_mps, weight(step_s, 2 * BRIEF_S));
    barometer->altitude_m = altitude_m;
    barometer->age_us = 0;
    barometer->has_altitude = true;
    return stepped;
}

static bool rfc_barometer_current(const rfc_barometer *barometer)
{
    return barometer->has_altitude && barometer->age_us <= HOLD_US;
}
