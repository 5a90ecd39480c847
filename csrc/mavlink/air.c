/* Barometric altitude, and true airspeed that no GPS has touched. */
#include "parts.h"

#define DENSITY_KGPM3 MAV_REAL(1.225)
#define SEA_LEVEL_PA MAV_REAL(101325.0)
#define SCALE_M MAV_REAL(44330.8)
#define PRESSURE_EXPONENT MAV_REAL(5.25588)

enum { LOWEST_HPA = 10, HIGHEST_HPA = 1200, LARGEST_OFFSET_PA = 500 };
enum { STAND_IN_AFTER_US = 5000000, STAND_IN_PERIOD_US = 200000, SAME_MOMENT_US = 300000 };

rfc_real rfc_mav_pressure_altitude_m(rfc_real pressure_pa)
{
    return SCALE_M * (1 - MATH(pow)(pressure_pa / SEA_LEVEL_PA, 1 / PRESSURE_EXPONENT));
}

rfc_real rfc_mav_true_airspeed_mps(rfc_real equivalent_mps, rfc_real altitude_m)
{
    const rfc_real within_m = altitude_m < -1000 ? -1000 : altitude_m > 11000 ? 11000 : altitude_m;
    return equivalent_mps / MATH(sqrt)(MATH(pow)(1 - within_m / SCALE_M, PRESSURE_EXPONENT - 1));
}

static void add_altitude(rfc_mav_air *air, int64_t t, rfc_real pressure_hpa, rfc_mav_found *found)
{
    if (t > air->baro_us && pressure_hpa > LOWEST_HPA && pressure_hpa < HIGHEST_HPA) {
        air->baro_us = t;
        air->altitude_m = rfc_mav_pressure_altitude_m(100 * pressure_hpa);
        add_sample(found, RFC_MAV_BARO, t)->as.values[0] = air->altitude_m;
    }
}

static void add_airspeed(rfc_mav_air *air, int64_t t, rfc_real indicated_mps, rfc_mav_found *found)
{
    if (t > air->airspeed_us && __builtin_isfinite(indicated_mps)) {
        air->airspeed_us = t;
        add_sample(found, RFC_MAV_AIRSPEED, t)->as.values[0] =
            rfc_mav_true_airspeed_mps(indicated_mps, air->altitude_m);
    }
}

static void air_system_status(rfc_mav_air *air, const rfc_mav_payload *p)
{
    air->has_pitot = mav_u32(p, AT_SYS_STATUS_onboard_control_sensors_present) &
                     mav_u32(p, AT_SYS_STATUS_onboard_control_sensors_enabled) &
                     mav_u32(p, AT_SYS_STATUS_onboard_control_sensors_health) &
                     MAV_SYS_STATUS_SENSOR_DIFFERENTIAL_PRESSURE;
}

/* PX4 sends the pitot's pressure with its offset, this parameter, still in it. */
static void air_parameter(rfc_mav_air *air, const rfc_mav_payload *p)
{
    static const char name[] = PX4_PITOT_OFFSET;
    for (size_t i = 0; i < sizeof name; i++) {
        if (p->at[AT_PARAM_VALUE_param_id + i] != name[i]) {
            return;
        }
    }
    const rfc_real offset_pa = mav_real(p, AT_PARAM_VALUE_param_value);
    if (__builtin_isfinite(offset_pa)) {
        air->offset_pa = offset_pa;
        air->offset_is_read = true;
    }
}

static rfc_real median(const rfc_real *values, size_t count)
{
    for (size_t i = 0;; i++) {
        size_t below = 0, up_to = 0;
        for (size_t j = 0; j < count; j++) {
            below += values[j] < values[i];
            up_to += values[j] <= values[i];
        }
        if (i + 1 == count || (below <= count / 2 && up_to > count / 2)) {
            return values[i];
        }
    }
}

/* VFR_HUD is free of the offset, but it is scaled by what GPS says of the wind, and before 1.17 may be made from GPS
 * alone. So it only stands in for the parameter: on the ground, or in the first seconds of a link begun in flight. */
static void estimate_offset(rfc_mav_air *air, rfc_real calibrated_mps, bool armed)
{
    const rfc_real offset_pa = air->pitot_pa - DENSITY_KGPM3 / 2 * calibrated_mps * MATH(fabs)(calibrated_mps);
    const bool is_full = air->offsets == ROOM_IN(air->offsets_pa);
    if (!air->offset_is_read && !(armed && is_full) && MATH(fabs)(offset_pa) < LARGEST_OFFSET_PA) {
        air->offsets_pa[air->next_offset] = offset_pa;
        air->next_offset = (uint8_t)((air->next_offset + 1u) % ROOM_IN(air->offsets_pa));
        air->offsets = (uint8_t)(air->offsets + !is_full);
        air->offset_pa = median(air->offsets_pa, air->offsets);
    }
}

static void air_scaled_pressure(rfc_mav_air *air, const rfc_mav_payload *p, int64_t t, bool is_px4,
                                rfc_mav_found *found)
{
    air->pressure_us = t;
    air->pitot_pa = 100 * mav_real(p, AT_SCALED_PRESSURE_press_diff);
    add_altitude(air, t, mav_real(p, AT_SCALED_PRESSURE_press_abs), found);
    air->sends_pitot |= !(MATH(fabs)(air->pitot_pa) <= 0);
    if (is_px4 && air->has_pitot && air->sends_pitot) {
        const rfc_real dynamic_pa = air->pitot_pa - air->offset_pa;
        add_airspeed(air, t, dynamic_pa < 0 ? 0 : MATH(sqrt)(2 * dynamic_pa / DENSITY_KGPM3), found);
    }
}

/* The pressure in HIGHRES_IMU stands in where SCALED_PRESSURE is not sent, as in PX4's default streams. */
static void air_highres_imu(rfc_mav_air *air, const rfc_mav_payload *p, int64_t t, rfc_mav_found *found)
{
    if (t - air->pressure_us >= STAND_IN_AFTER_US && t - air->baro_us >= STAND_IN_PERIOD_US) {
        const rfc_real pressure = mav_real(p, AT_HIGHRES_IMU_abs_pressure);
        add_altitude(air, t, pressure > HIGHEST_HPA ? pressure / 100 : pressure, found); /* PX4 1.14 sends pascals */
    }
}

/* Without a healthy sensor ArduPilot fills this airspeed from GPS. PX4 may do so even with one, so there it counts only
 * if the sensor gives a speed but no pressure, as in PX4's own simulator. */
static void air_vfr_hud(rfc_mav_air *air, const rfc_mav_payload *p, int64_t t, bool is_px4, bool armed,
                        rfc_mav_found *found)
{
    const rfc_real calibrated_mps = mav_real(p, AT_VFR_HUD_airspeed);
    if (!air->has_pitot || (is_px4 && t - air->pressure_us > SAME_MOMENT_US)) {
        return;
    }
    if (is_px4 && air->sends_pitot) {
        estimate_offset(air, calibrated_mps, armed);
    } else {
        add_airspeed(air, t, calibrated_mps, found);
    }
}
