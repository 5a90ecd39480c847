/* A flat frame whose origin follows the vehicle, so that single precision lasts at any distance from the start. */
#include "navigation.h"

#define QUARTER_TURN_E7 900000000
#define HALF_TURN_E7 1800000000
#define RADIANS_PER_UNIT (PI / REAL(1.8e9))
#define EQUATOR_RADIUS_M REAL(6378137.0) /* WGS 84 */
#define ECCENTRICITY_SQUARED REAL(6.69437999014e-3)
#define FOLLOW_BEYOND_M 200 /* a float resolves 0.02 mm there */

SHARED int32_t wrapped(int64_t lon_e7)
{
    const int64_t turn = 2 * (int64_t)HALF_TURN_E7;
    return (int32_t)(lon_e7 > HALF_TURN_E7 ? lon_e7 - turn : lon_e7 < -HALF_TURN_E7 ? lon_e7 + turn : lon_e7);
}

SHARED int32_t rounded(rfc_real units)
{
    return (int32_t)(clamp(units, -HALF_TURN_E7, HALF_TURN_E7) + (units < 0 ? REAL(-0.5) : REAL(0.5)));
}

static void rfc_frame_place(rfc_frame *frame, int32_t lat_e7, int32_t lon_e7)
{
    const rfc_plane latitude = rfc_bearing((rfc_real)lat_e7 * RADIANS_PER_UNIT);
    const rfc_real w = 1 - ECCENTRICITY_SQUARED * square(latitude.e);
    const rfc_real east_m = EQUATOR_RADIUS_M * RADIANS_PER_UNIT / root(w);
    frame->lat_e7 = lat_e7;
    frame->lon_e7 = lon_e7;
    frame->metres_per_unit = plane(east_m * (1 - ECCENTRICITY_SQUARED) / w, east_m * most(latitude.n, REAL(1e-4)));
}

static rfc_plane rfc_frame_to_local(const rfc_frame *frame, int32_t lat_e7, int32_t lon_e7)
{
    return plane((rfc_real)(lat_e7 - frame->lat_e7) * frame->metres_per_unit.n,
                 (rfc_real)wrapped((int64_t)lon_e7 - frame->lon_e7) * frame->metres_per_unit.e);
}

static void rfc_frame_to_global(const rfc_frame *frame, rfc_plane position_m, int32_t *lat_e7, int32_t *lon_e7)
{
    const int64_t lat = (int64_t)frame->lat_e7 + rounded(position_m.n / frame->metres_per_unit.n);
    *lat_e7 = (int32_t)(lat > QUARTER_TURN_E7 ? QUARTER_TURN_E7 : lat < -QUARTER_TURN_E7 ? -QUARTER_TURN_E7 : lat);
    *lon_e7 = wrapped((int64_t)frame->lon_e7 + rounded(position_m.e / frame->metres_per_unit.e));
}

SHARED rfc_plane rfc_frame_follow(rfc_frame *frame, rfc_plane position_m)
{
    if (power(position_m) < square(FOLLOW_BEYOND_M)) {
        return plane(0, 0);
    }
    int32_t lat_e7, lon_e7;
    rfc_frame_to_global(frame, position_m, &lat_e7, &lon_e7);
    const rfc_plane shift_m = rfc_frame_to_local(frame, lat_e7, lon_e7);
    rfc_frame_place(frame, lat_e7, lon_e7);
    return shift_m;
}
