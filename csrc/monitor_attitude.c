/* The gyro carries the attitude, and the autopilot's attitude only nudges it.
 *
 * A spoofed autopilot tilts its attitude to explain the false acceleration. Every nudge is therefore recorded, and a
 * filter that does not trust the autopilot adds it to its bias, which undoes it. During an alarm the autopilot is not
 * heard at all. On a link too slow to integrate the gyro, its attitude is all there is.
 */
#include "monitor_parts.h"

#define UNFOLLOWED_US 2500000

static void nudge(rfc_monitor *m, rfc_vector turn_rad)
{
    rfc_attitude *own = &m->attitude;
    own->body_to_earth = rfc_quaternion_product(rfc_quaternion_of_turn(turn_rad), own->body_to_earth);
    rfc_motion *motion = &m->inertial.motion;
    motion->nudge_mps2 = plus(motion->nudge_mps2, scaled(plane(-turn_rad.y, turn_rad.x), GRAVITY_MPS2));
}

static bool deaf(const rfc_monitor *m) { return m->trust.state == ALARMED && m->vehicle.armed && !m->paper_rules; }

void rfc_attitude_turn(rfc_monitor *m, rfc_vector rate_radps, rfc_real step_s)
{
    rfc_attitude *own = &m->attitude;
    /* A gyro left alone for long drifts unseen, so a silent autopilot attitude must count as silence. */
    if (step_s > GYRO_GAP_S || slow_link(m) || m->now_us > m->attitude_us + UNFOLLOWED_US) {
        own->from_gyro = false;
    }
    if (step_s <= GYRO_GAP_S) {
        const rfc_vector mean_radps =
            moved(stretched(moved(rate_radps, own->rate_radps, 1), REAL(0.5)), own->rate_bias_radps, -1);
        const rfc_quaternion turn = rfc_quaternion_of_turn(stretched(mean_radps, step_s));
        own->body_to_earth = rfc_quaternion_normalized(rfc_quaternion_product(own->body_to_earth, turn));
    }
    own->rate_radps = rate_radps;
}

/* `age_s` is how much older the report is than the latest gyro sample. */
void rfc_attitude_follow(rfc_monitor *m, rfc_quaternion reported, rfc_real age_s, rfc_real step_s)
{
    rfc_attitude *own = &m->attitude;
    const bool gyro_flows = !slow_link(m) && absolute(age_s) <= GYRO_GAP_S;
    if (gyro_flows) {
        reported = rfc_quaternion_product(reported, rfc_quaternion_of_turn(stretched(own->rate_radps, age_s)));
    }
    if (!own->from_gyro || age_s < -GYRO_GAP_S) {
        own->body_to_earth = reported;
        own->from_gyro = gyro_flows;
        return;
    }
    if (deaf(m) || !gyro_flows) {
        return;
    }
    const rfc_quaternion apart = rfc_quaternion_product(reported, inverse(own->body_to_earth));
    const rfc_vector error_rad = stretched(apart.v, apart.w < 0 ? -2 : 2);
    const rfc_vector turn_rad = stretched(error_rad, weight(step_s, FOLLOW_S));
    nudge(m, turn_rad);
    m->inertial.motion.yaw_variance += YAW_RESET_NOISE * turn_rad.z * error_rad.z;

    if (!coasting(m)) {
        const rfc_real tilt2 = least(square(error_rad.x) + square(error_rad.y), square(BIAS_LEARNING_LIMIT_RAD));
        own->wander = towards(own->wander, tilt2, weight(step_s, NOISE_MEMORY_S));
    }

    /* Steady nudging is gyro bias. A large error is a reset or an attack, and teaches nothing. */
    if (vector_power(error_rad) < square(BIAS_LEARNING_LIMIT_RAD) && !coasting(m)) {
        own->followed_s = least(own->followed_s + step_s, GYRO_BIAS_MEMORY_S);
        const rfc_vector body_turn_rad = rfc_rotated(inverse(own->body_to_earth), turn_rad);
        own->rate_bias_radps = moved(own->rate_bias_radps, body_turn_rad, -1 / (own->followed_s + GYRO_BIAS_PRIOR_S));
    }
}

/* Without the autopilot, the filter's own bias keeps the tilt error small. */
void rfc_attitude_level(rfc_monitor *m, rfc_real step_s)
{
    if (deaf(m) && m->attitude.from_gyro) {
        const rfc_plane bias = scaled(m->estimate.x[BIAS], weight(step_s, LEVEL_S) / GRAVITY_MPS2);
        nudge(m, vector(-bias.e, bias.n, 0));
    }
}
