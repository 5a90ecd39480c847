/* The attitude of the IMU's axes, whatever view of the vehicle the autopilot shows its pilot.
 *
 * PX4 and ArduCopter report that attitude. ArduPlane takes its pitch trim off ATTITUDE, and turns it for a tailsitter,
 * but leaves ATTITUDE_QUATERNION alone. So that is used while it keeps up. The two are not mixed. */
#include "parts.h"

enum { QUATERNIONS_TO_TRUST = 3, MOST_ANGLES_BETWEEN = 4 };

static rfc_real within_half_turn(rfc_real angle_rad)
{
    return angle_rad > MAV_PI ? angle_rad - 2 * MAV_PI : angle_rad < -MAV_PI ? angle_rad + 2 * MAV_PI : angle_rad;
}

static rfc_real hypotenuse(rfc_real a, rfc_real b) { return MATH(sqrt)(a * a + b * b); }

/* With the nose straight up or down only the sum or the difference of roll and yaw is defined, so find those. */
bool rfc_mav_angles_of(const rfc_real *quaternion, rfc_real *angles_rad)
{
    const rfc_real w = quaternion[0], x = quaternion[1], y = quaternion[2], z = quaternion[3];
    const rfc_real norm = w * w + x * x + y * y + z * z;
    if (!(norm > MAV_REAL(0.9) && norm < MAV_REAL(1.1))) {
        return false;
    }
    const rfc_real half_sum = MATH(atan2)(z + x, w - y), half_difference = MATH(atan2)(z - x, w + y);
    angles_rad[0] = within_half_turn(half_sum - half_difference);
    angles_rad[1] = 2 * MATH(atan2)(hypotenuse(w + y, z - x), hypotenuse(w - y, z + x)) - MAV_PI / 2;
    angles_rad[2] = within_half_turn(half_sum + half_difference);
    return true;
}

static void add_if_new(rfc_mav_attitude *attitude, int64_t t, const rfc_real *angles_rad, rfc_mav_found *found)
{
    if (t > attitude->last_us) {
        attitude->last_us = t;
        __builtin_memcpy(add_sample(found, RFC_MAV_ATTITUDE, t)->as.values, angles_rad, 3 * sizeof angles_rad[0]);
    }
}

static void attitude_angles(rfc_mav_attitude *attitude, const rfc_mav_payload *p, int64_t t, bool armed,
                            rfc_mav_found *found)
{
    rfc_real angles_rad[] = {mav_real(p, AT_ATTITUDE_roll), mav_real(p, AT_ATTITUDE_pitch),
                             mav_real(p, AT_ATTITUDE_yaw)};
    if (attitude->is_arduplane) {
        const bool is_usable = rfc_mav_view_undo(&attitude->view, t, armed, angles_rad);
        if (attitude->angles_since < MOST_ANGLES_BETWEEN) {
            attitude->angles_since++;
        } else {
            attitude->quaternions = 0;
        }
        if (!is_usable || attitude->quaternions == QUATERNIONS_TO_TRUST) {
            return;
        }
    }
    add_if_new(attitude, t, angles_rad, found);
}

static void attitude_quaternion(rfc_mav_attitude *attitude, const rfc_mav_payload *p, int64_t t, rfc_mav_found *found)
{
    const rfc_real q[] = {mav_real(p, AT_ATTITUDE_QUATERNION_q1), mav_real(p, AT_ATTITUDE_QUATERNION_q2),
                          mav_real(p, AT_ATTITUDE_QUATERNION_q3), mav_real(p, AT_ATTITUDE_QUATERNION_q4)};
    rfc_real angles_rad[3];
    if (attitude->is_arduplane && rfc_mav_angles_of(q, angles_rad)) {
        attitude->quaternions = (uint8_t)(attitude->quaternions + (attitude->quaternions < QUATERNIONS_TO_TRUST));
        attitude->angles_since = 0;
        if (attitude->quaternions == QUATERNIONS_TO_TRUST) {
            add_if_new(attitude, t, angles_rad, found);
        }
    }
}
