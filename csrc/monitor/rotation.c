/* Angles and rotations. */
#include "arithmetic.h"

/* A series at an eighth of the angle, doubled three times. libm's sine would cost a quarter of the flash budget. */
static inline rfc_plane rfc_bearing(rfc_real angle_rad)
{
    const rfc_real a = angle_rad / 8;
    rfc_real cosine = 1, sine = 1;
    for (int k = 12; k > 0; k -= 2) {
        cosine = 1 - cosine * a * a / (rfc_real)(k * (k - 1));
        sine = 1 - sine * a * a / (rfc_real)(k * (k + 1));
    }
    rfc_plane unit = plane(cosine, sine * a);
    for (int doubling = 0; doubling < 3; doubling++) {
        unit = turned(unit, unit);
    }
    return unit;
}

static rfc_vector cross(rfc_vector a, rfc_vector b)
{
    return xyz(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x);
}

static rfc_quaternion rfc_quaternion_product(rfc_quaternion a, rfc_quaternion b)
{
    const rfc_real w = a.w * b.w - a.v.x * b.v.x - a.v.y * b.v.y - a.v.z * b.v.z;
    return (rfc_quaternion){w, moved(moved(cross(a.v, b.v), b.v, a.w), a.v, b.w)};
}

static rfc_quaternion rfc_quaternion_of_euler(rfc_real roll_rad, rfc_real pitch_rad, rfc_real yaw_rad)
{
    const rfc_plane roll = rfc_bearing(roll_rad / 2), pitch = rfc_bearing(pitch_rad / 2);
    const rfc_plane yaw = rfc_bearing(yaw_rad / 2);
    const rfc_quaternion tilt = {pitch.n * roll.n, {pitch.n * roll.e, pitch.e * roll.n, -pitch.e * roll.e}};
    return rfc_quaternion_product((rfc_quaternion){yaw.n, {0, 0, yaw.e}}, tilt);
}

SHARED rfc_quaternion rfc_quaternion_normalized(rfc_quaternion q)
{
    const rfc_real scale = 1 / root(square(q.w) + vector_power(q.v));
    return (rfc_quaternion){q.w * scale, stretched(q.v, scale)};
}

static rfc_quaternion rfc_quaternion_of_turn(rfc_vector turn_rad)
{
    /* tan(a / 2) / a to second order */
    const rfc_real tangent = REAL(0.5) + vector_power(turn_rad) / 24;
    return rfc_quaternion_normalized((rfc_quaternion){1, stretched(turn_rad, tangent)});
}

static inline rfc_vector rfc_rotated(rfc_quaternion q, rfc_vector a)
{
    const rfc_vector twice = stretched(cross(q.v, a), 2);
    return moved(moved(a, twice, q.w), cross(q.v, twice), 1);
}

SHARED rfc_vector rfc_down_in_body(const rfc_quaternion *body_to_earth)
{
    return rfc_rotated(inverse(*body_to_earth), xyz(0, 0, 1));
}
