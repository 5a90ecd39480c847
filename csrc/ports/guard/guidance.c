/* What the estimate means to a pilot: the way home, and what it is still good for. Mirrors guidance.py. */
#include "parts.h"

#define HALF_TURN_E7 INT64_C(1800000000)
#define RADIANS_PER_E7 (MAV_PI / MAV_REAL(1.8e9))
#define EQUATOR_RADIUS_M MAV_REAL(6378137.0) /* WGS 84 */
#define ECCENTRICITY_SQUARED MAV_REAL(6.69437999014e-3)

typedef struct {
    rfc_real north_m, east_m;
} offset;

typedef struct {
    rfc_real distance_m, bearing_deg;
    bool is_known;
} way;

/* From the estimate to a place, which may be anything that a message held. */
static offset offset_to(const guard_place *place, const rfc_monitor_status *status)
{
    const rfc_real lat_rad = (rfc_real)status->lat_e7 * RADIANS_PER_E7, sine = MATH(sin)(lat_rad);
    const rfc_real w = 1 - ECCENTRICITY_SQUARED * sine * sine;
    const rfc_real unit_m = EQUATOR_RADIUS_M * RADIANS_PER_E7 / MATH(sqrt)(w);
    const int64_t north_e7 = (int64_t)place->lat_e7 - status->lat_e7;
    int64_t east_e7 = (int64_t)place->lon_e7 - status->lon_e7;
    east_e7 += east_e7 > HALF_TURN_E7 ? -2 * HALF_TURN_E7 : east_e7 < -HALF_TURN_E7 ? 2 * HALF_TURN_E7 : 0;
    const rfc_real north = north_e7 < 0 ? -(rfc_real)(uint32_t)-north_e7 : (rfc_real)(uint32_t)north_e7;
    return (offset){north * unit_m * (1 - ECCENTRICITY_SQUARED) / w,
                    (rfc_real)(int32_t)east_e7 * unit_m * MATH(cos)(lat_rad)};
}

static rfc_real length_of(offset o) { return MATH(sqrt)(o.north_m * o.north_m + o.east_m * o.east_m); }

static way way_home(const guard_place *home, const rfc_monitor_status *status)
{
    if (!home->is_known || !status->has_position) {
        return (way){.is_known = false};
    }
    const offset o = offset_to(home, status);
    const rfc_real bearing_deg = MATH(atan2)(o.east_m, o.north_m) * (180 / MAV_PI);
    return (way){length_of(o), bearing_deg < 0 ? bearing_deg + 360 : bearing_deg, true};
}

/* An error of half the distance turns the bearing by at most 30 degrees. */
static guard_fitness fitness_of(const rfc_monitor_status *status, const way *home)
{
    if (status->has_position && status->escape_time_s > 0) {
        return FIT_FOR_LANDING;
    }
    return home->is_known && 2 * status->error_bound_m <= home->distance_m ? FIT_FOR_WAY_HOME : FIT_FOR_NOTHING;
}

static void tell_fitness(guard_sender *sender, guard_fitness fitness, const rfc_monitor_status *status)
{
    text t;
    if (fitness == FIT_FOR_NOTHING) {
        begin_text(&t, "estimate lost: ");
        add_words(&t, status->cause == RFC_CAUSE_IMU_LOST ? "GPS cannot be checked" : "fly by sight in a manual mode");
    } else {
        begin_text(&t, fitness == FIT_FOR_LANDING ? "estimate good to land on, within "
                                                  : "estimate: way home only, may miss by ");
        add_length(&t, status->error_bound_m);
    }
    send_text(sender, fitness == FIT_FOR_LANDING ? MAV_SEVERITY_NOTICE : MAV_SEVERITY_WARNING, &t);
}

static void tell_directions(guard_sender *sender, const way *home, rfc_real error_m)
{
    static const char points[][6] = {" N, ", " NE, ", " E, ", " SE, ", " S, ", " SW, ", " W, ", " NW, "};
    text t;
    begin_text(&t, "home ");
    if (!home->is_known) {
        add_words(&t, "unknown: no trusted take-off seen");
    } else if (error_m >= home->distance_m) {
        add_words(&t, "within ");
        add_length(&t, home->distance_m + error_m);
        add_words(&t, ", bearing unknown");
    } else {
        add_length(&t, home->distance_m);
        add_words(&t, points[rounded(home->bearing_deg / 45) % ROOM_IN(points)]);
        add_number(&t, rounded(home->bearing_deg) % 360, 3, " deg, error ");
        add_length(&t, error_m);
    }
    send_text(sender, MAV_SEVERITY_NOTICE, &t);
}
