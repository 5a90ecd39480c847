/* The gyro carries the attitude, and the autopilot's attitude only corrects it.
 *
 * A spoofed autopilot tilts its attitude to explain the false acceleration. Every correction is therefore reported, and
 * a filter that does not trust the autopilot adds it to its bias, which undoes it. On a link too slow to integrate the
 * gyro, the autopilot's attitude is all there is.
 */
#include "navigation.h"

static void rfc_attitude_start(rfc_attitude *own) { *own = (rfc_attitude){.body_to_earth.w = 1, .reported.w = 1}; }

SHARED rfc_vector turn_of(rfc_quaternion q) { return stretched(q.v, q.w < 0 ? -2 : 2); }

/* The rotation, in the earth's axes, that leads from one attitude to another. */
SHARED rfc_quaternion rotation_between(const rfc_quaternion *from, const rfc_quaternion *to)
{
    return rfc_quaternion_product(*to, inverse(*from));
}

static void rfc_attitude_turn(rfc_attitude *own, const rfc_imu *imu, uint32_t step_us, bool followed)
{
    /* A gyro left alone for long drifts unseen, so a silent autopilot attitude must count as silence. */
    own->from_gyro = own->from_gyro && step_us <= GYRO_GAP_US && rfc_imu_carries_attitude(imu) && followed;
    if (step_us <= GYRO_GAP_US) {
        const rfc_vector mean_radps =
            moved(mixed(imu->rate_radps, own->rate_radps, REAL(0.5)), own->rate_bias_radps, -1);
        const rfc_vector turn_rad = stretched(mean_radps, seconds(step_us));
        own->body_to_earth =
            rfc_quaternion_normalized(rfc_quaternion_product(own->body_to_earth, rfc_quaternion_of_turn(turn_rad)));
        add_to(&own->gyro_swing_rad, horizontal(turn_rad));
    }
    own->rate_radps = imu->rate_radps;
}

/* Gravity cannot show an IMU that is turned about the vertical. The way in which the two sources roll and pitch can. */
static void compare_swings(rfc_attitude *own, rfc_quaternion reported, rfc_real step_s)
{
    const rfc_plane turn_rad = horizontal(turn_of(rfc_quaternion_product(inverse(own->reported), reported)));
    const rfc_real kept = own->from_gyro ? 1 - weight(step_s, BRIEF_S) : 0;
    const rfc_plane gyro = own->gyro_swing_rad = scaled(own->gyro_swing_rad, kept);
    const rfc_plane told = own->reported_swing_rad = scaled(plus(own->reported_swing_rad, turn_rad), kept);
    const rfc_real lesser = least(power(gyro), power(told)), share = weight(step_s, USUAL_S);
    const rfc_real cosine = inner(gyro, told) / (length(gyro) * length(told) + REAL(1e-12));
    own->swing_power = towards(own->swing_power, least(lesser, square(ATTITUDE_STEP_RAD / 4)), share);
    own->swing_match = towards(own->swing_match, least(lesser, square(ATTITUDE_STEP_RAD / 4)) * cosine, share);
    own->reported = reported;
}

SHARED bool rfc_attitude_misaligned(const rfc_attitude *own)
{
    return own->swing_match < UPRIGHT_COSINE * own->swing_power - square(GYRO_DRIFT_RADPS * BRIEF_S);
}

/* Steady correction is gyro bias. A large error is a reset or an attack, and teaches nothing. */
static void learn_gyro(rfc_attitude *own, rfc_vector error_rad, rfc_vector turn_rad, rfc_real step_s)
{
    const rfc_real limit2 = square(ATTITUDE_STEP_RAD / 7);
    own->wander = towards(own->wander, least(power(horizontal(error_rad)), limit2), weight(step_s, USUAL_S));
    if (vector_power(error_rad) < limit2) {
        own->followed_s = least(own->followed_s + step_s, 4 * USUAL_S);
        const rfc_vector body_turn_rad = rfc_rotated(inverse(own->body_to_earth), turn_rad);
        own->rate_bias_radps = moved(own->rate_bias_radps, body_turn_rad, -1 / (own->followed_s + FOLLOW_S));
    }
}

static rfc_correction rfc_attitude_follow(rfc_attitude *own, const rfc_imu *imu, rfc_quaternion reported,
                                          rfc_real age_s, uint32_t step_us, bool suspect, bool winged)
{
    rfc_correction correction = {0};
    const rfc_real step_s = seconds(shorter(step_us, HOLD_US));
    const bool gyro_flows = rfc_imu_carries_attitude(imu) && absolute(age_s) <= seconds(GYRO_GAP_US);
    if (gyro_flows) {
        reported = rfc_quaternion_product(reported, rfc_quaternion_of_turn(stretched(own->rate_radps, age_s)));
    }
    compare_swings(own, reported, step_s);
    if (!own->from_gyro || age_s < -seconds(GYRO_GAP_US) || rfc_attitude_misaligned(own)) {
        own->body_to_earth = reported;
        own->from_gyro = gyro_flows;
        return correction;
    }
    if (!gyro_flows) {
        return correction;
    }
    /* An autopilot under attack may reset its heading to fit the false track. But a wing's way home takes minutes, too
     * long for the gyro alone, so it keeps to the compass for as long as that shows no such reset. */
    const rfc_quaternion apart = rotation_between(&reported, &own->body_to_earth);
    if (suspect && !(winged && absolute(apart.v.z) < ATTITUDE_STEP_RAD / 4)) {
        const rfc_quaternion yaw = {apart.w + (apart.w < 0 ? -1 : 1) * REAL(1e-6), {0, 0, apart.v.z}};
        reported = rfc_quaternion_product(rfc_quaternion_normalized(yaw), reported);
    }
    const rfc_quaternion step = rotation_between(&own->body_to_earth, &reported);
    const rfc_vector error_rad = turn_of(step);
    const rfc_real tilt2 = vector_power(moved(rfc_down_in_body(&reported), rfc_down_in_body(&own->body_to_earth), -1));

    /* No spoof pulls this far this fast. The gyro clipped or the autopilot reset, and either may be the wrong one. */
    const bool tilt_stepped = tilt2 > square(ATTITUDE_STEP_RAD);
    if (tilt_stepped || absolute(error_rad.z) > ATTITUDE_STEP_RAD) {
        correction.heading_step = turned(plane(step.w, step.v.z), plane(step.w, step.v.z));
        own->body_to_earth = reported;
        correction.bias_variance = tilt2 * square(GRAVITY_MPS2);
        correction.heading_variance = square(error_rad.z);
        correction.events = tilt_stepped ? RFC_EVENT_ATTITUDE_STEP : RFC_EVENT_HEADING_STEP;
        return correction;
    }
    const rfc_vector turn_rad = stretched(error_rad, weight(step_s, FOLLOW_S));
    own->body_to_earth = rfc_quaternion_product(rfc_quaternion_of_turn(turn_rad), own->body_to_earth);
    correction.tilt_mps2 = scaled(plane(-turn_rad.y, turn_rad.x), GRAVITY_MPS2);
    correction.heading_rad = turn_rad.z;
    correction.heading_variance = 2 * turn_rad.z * error_rad.z; /* adds up to the square of a step */
    if (!suspect) {
        learn_gyro(own, error_rad, turn_rad, step_s);
    }
    return correction;
}
