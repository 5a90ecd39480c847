/* The air as a sensor of velocity. A multicopter's accelerometer reads rotor drag on its forward and right axes, which
 * goes with the airspeed. A plane flies along its heading, at the speed of its pitot tube or at one that is learned.
 */
#include "sensors.h"

static void rfc_air_review(rfc_air *air, const rfc_vehicle *vehicle)
{
    /* A multicopter may be hovering too low to tell. */
    const bool may_hover =
        vehicle->kind == RFC_VEHICLE_MULTICOPTER && vehicle->armed && vehicle->said_airborne == RFC_AIRBORNE_UNKNOWN;
    /* A VTOL keeps its wing, and what was learned of it, through a hover or a moment on its lift motors. */
    air->winged = vehicle->kind == RFC_VEHICLE_UNKNOWN ? air->winged : vehicle->kind == RFC_VEHICLE_FIXED_WING;
    air->pitot_steps = (uint8_t)sooner(air->pitot_steps, 1);
    air->usable = (vehicle->airborne || may_hover) && !vehicle->resting && vehicle->kind != RFC_VEHICLE_UNKNOWN;
}

/* On a slow link the reading is too old for a steady trim: that made the logs' errors larger. */
static void rfc_air_sample(rfc_air *air, rfc_real airspeed_mps, bool fast_link)
{
    air->airspeed_mps = airspeed_mps;
    air->pitot_steps = (uint8_t)(fast_link ? HOLD_US / STEP_US : 0);
}

static rfc_air_model rfc_air_model_of(const rfc_air *air)
{
    if (air->winged) {
        /* Sideslip and the angle of attack are about an eighth of the airspeed. The trim is what no pitot tube shows:
         * the airspeed, which the pilot changes slowly, or only the tube's error, which is far steadier. */
        const rfc_real cruise2 = square(DRAG_PRIOR * AIRSPEED_MPS);
        const rfc_real trim_noise = air->pitot_steps > 0 ? cruise2 / 90000 : cruise2 / 3000;
        return (rfc_air_model){square(DRAG_PRIOR / 30), cruise2, trim_noise, cruise2 / 64, 0};
    }
    /* The coefficient is known to its own size, and the mounting of the IMU to 1.5 degrees. Flown nose first, a wider
     * trim could not be told from the coefficient. */
    return (rfc_air_model){square(DRAG_PRIOR), square(GRAVITY_MPS2 / 38), 0, 0, 1};
}

static rfc_plane rfc_air_reading(const rfc_air *air, rfc_plane drag_mps2, rfc_plane heading)
{
    /* Without a pitot tube the first is zero, and the filter's trim learns the airspeed. The second takes out the
     * body's drag, which grows with the square of the speed. */
    return air->winged ? scaled(heading, -DRAG_PRIOR * air->airspeed_mps)
                       : scaled(drag_mps2, 1 / (1 + DRAG_CURVATURE * length(drag_mps2)));
}
