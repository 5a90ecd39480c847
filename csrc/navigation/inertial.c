/* Splits the horizontal acceleration into thrust, along the body's down axis, and drag, across it, and sums both
 * between the filters' steps. With the gyro's attitude, both come from the accelerometer. Without it, thrust is what
 * holds the height at the reported tilt, since single samples of it are mostly vibration.
 *
 * No variance in the sums comes from a disagreement with GPS, so an attacker cannot raise them by causing one.
 */
#include "navigation.h"

static void rfc_inertial_start(rfc_inertial *in)
{
    *in = (rfc_inertial){.thrust.age_us = FOREVER_US, .drag.age_us = FOREVER_US};
}

static uint32_t rfc_inertial_age_us(const rfc_inertial *in)
{
    return in->thrust.age_us > in->drag.age_us ? in->thrust.age_us : in->drag.age_us;
}

/* Unseen, the vehicle is taken to keep its velocity, give or take a turn or a stop within half a minute. */
static rfc_real rfc_inertial_blind_noise(const rfc_inertial *in, rfc_real speed2)
{
    return square(UNSEEN_MPS2) + in->usual_activity + speed2 / 30;
}

static void rfc_inertial_pass(rfc_inertial *in, uint32_t step_us, rfc_real speed2)
{
    rfc_motion *motion = &in->motion;
    const uint32_t left_us = shorter(sooner(in->hold_us, in->drag.age_us), sooner(HOLD_US, in->thrust.age_us));
    const uint32_t held_us = shorter(left_us, step_us);
    const rfc_real blind_s = seconds(step_us - held_us);
    const rfc_plane held_mps = scaled(plus(in->thrust.value_mps2, in->drag.value_mps2), seconds(held_us));
    add_to(&motion->delta_velocity_mps, held_mps);
    motion->velocity_variance += rfc_inertial_blind_noise(in, speed2) * blind_s;
    motion->blind_s += blind_s;
    motion->elapsed_us = later(motion->elapsed_us, step_us);
    in->thrust.age_us = later(in->thrust.age_us, step_us);
    in->drag.age_us = later(in->drag.age_us, step_us);
}

/* The held value has been summed already; half the change over the interval makes that a trapezoid. */
static void hold(rfc_channel *channel, rfc_motion *motion, rfc_plane value_mps2, uint32_t hold_us)
{
    const rfc_real held_s = channel->age_us > SILENCE_US ? 0 : seconds(shorter(channel->age_us, hold_us));
    const rfc_plane change = minus(value_mps2, channel->value_mps2);
    add_to(&motion->delta_velocity_mps, scaled(change, held_s / 2));
    channel->value_mps2 = value_mps2;
    channel->age_us = 0;
}

static inline void hold_thrust(rfc_inertial *in, rfc_plane value_mps2)
{
    rfc_channel *thrust = &in->thrust;
    const rfc_real held_s = seconds(shorter(thrust->age_us, HOLD_US));
    thrust->roughness =
        towards(thrust->roughness, power(minus(value_mps2, thrust->value_mps2)), weight(held_s, RECENT_S));
    in->motion.velocity_variance += THRUST_SAMPLING * thrust->roughness * square(held_s);
    hold(thrust, &in->motion, value_mps2, HOLD_US);
}

SHARED rfc_vector to_earth(const rfc_attitude *attitude, rfc_real forward, rfc_real right, rfc_real down)
{
    return rfc_rotated(attitude->body_to_earth, xyz(forward, right, down));
}

static void rfc_inertial_sense(rfc_inertial *in, const rfc_imu *imu, const rfc_attitude *attitude, rfc_real speed2,
                               bool set_aside)
{
    if (set_aside && in->set_aside_us == 0) {
        in->motion.velocity_variance += square(GRAVITY_MPS2 * BRIEF_S); /* summed before the fault was seen */
    }
    in->set_aside_us = set_aside ? later(in->set_aside_us, in->set_aside_us > 0 ? in->drag.age_us : 1) : 0;
    if (set_aside) {
        in->thrust.age_us = attitude->from_gyro ? 0 : in->thrust.age_us;
        in->drag.age_us = in->hold_us = 0;
        return;
    }
    /* The samples miss most of an impact. It can stop the vehicle, and leave the attitude some degrees off. */
    if (imu->shock_us > 0) {
        const rfc_real held_s = seconds(shorter(in->drag.age_us, HOLD_US));
        in->motion.velocity_variance += (square(UNSEEN_MPS2) + speed2) * held_s;
        in->motion.bias_variance += square(GRAVITY_MPS2 * ATTITUDE_STEP_RAD / 7) * held_s;
    }
    const rfc_vector force = imu->force_mps2;
    const rfc_vector drag = to_earth(attitude, force.x, force.y, 0);
    hold(&in->drag, &in->motion, horizontal(drag), in->hold_us);
    /* One of many fast samples is mostly vibration, and must not stand in for a gap. */
    in->hold_us = shorter((uint32_t)(4 * imu->interval_s * REAL(1e6)) + GYRO_GAP_US / 2, HOLD_US);
    in->drag_down_mps2 = drag.z;
    add_to(&in->drag_sum_mps2, horizontal(drag));
    add_to(&in->body_sum_mps2, horizontal(force));
    in->samples += 1;
    if (attitude->from_gyro) {
        hold_thrust(in, horizontal(to_earth(attitude, 0, 0, force.z)));
    }
}

static void rfc_inertial_lean(rfc_inertial *in, const rfc_attitude *attitude, const rfc_correction *correction,
                              const rfc_imu *imu, uint8_t kind)
{
    const rfc_vector nose = to_earth(attitude, 1, 0, 0);
    const rfc_vector down = to_earth(attitude, 0, 0, 1);
    /* For part of its flight a tailsitter is carried along the IMU's forward axis: ArduPlane's hovers with that up, and
     * PX4's flies on the wing with it down. Only the gyro's attitude can follow that. */
    const bool on_end = attitude->from_gyro && imu->brief_force_mps2.x * nose.z < -UPRIGHT_COSINE * GRAVITY_MPS2 &&
                        (kind == RFC_VEHICLE_UNKNOWN || (kind == RFC_VEHICLE_FIXED_WING && nose.z > 0));
    const rfc_plane ahead = on_end ? scaled(horizontal(down), -nose.z) : horizontal(nose);
    in->heading = scaled(ahead, 1 / most(length(ahead), REAL(0.1)));
    in->upright = on_end || down.z > UPRIGHT_COSINE;
    add_to(&in->motion.tilt_correction_mps2, correction->tilt_mps2);
    in->motion.bias_variance += correction->bias_variance;
    in->motion.heading_variance += correction->heading_variance;
    if (!attitude->from_gyro) {
        const rfc_real thrust_mps2 = (GRAVITY_MPS2 + in->drag_down_mps2) / most(down.z, UPRIGHT_COSINE);
        hold_thrust(in, scaled(horizontal(down), -thrust_mps2));
    }
}

/* True drag changes slowly. So the change of its mean from step to step shows how much vibration outlives the sum,
 * whether the samples are integrals at 250 Hz or snapshots at 1 Hz. */
static void read_air(rfc_inertial *in, const rfc_air *air, rfc_real seen_s)
{
    rfc_motion *motion = &in->motion;
    const rfc_plane body_mps2 = scaled(in->body_sum_mps2, 1 / in->samples);
    const rfc_real change2 = power(minus(body_mps2, in->body_drag_mps2));
    in->drag.roughness = towards(in->drag.roughness, change2, weight(seen_s, RECENT_S));
    in->body_drag_mps2 = body_mps2;
    const rfc_real variance = DRAG_SAMPLING * most(in->drag.roughness, change2 / 2) * square(seen_s);
    motion->velocity_variance += variance;
    if (air->usable && in->upright) {
        motion->air_mps = scaled(rfc_air_reading(air, scaled(in->drag_sum_mps2, 1 / in->samples), in->heading), seen_s);
        motion->air_s = seen_s;
        motion->air_variance = variance * rfc_air_model_of(air).shared;
    }
}

static void rfc_inertial_close(rfc_inertial *in, const rfc_imu *imu, const rfc_attitude *attitude, const rfc_air *air,
                               rfc_real climb_mps, rfc_real latency_s, rfc_motion *motion)
{
    rfc_motion *sums = &in->motion;
    const rfc_real step_s = seconds(sums->elapsed_us), seen_s = least(step_s - sums->blind_s, seconds(HOLD_US));
    if (in->samples > 0 && seen_s > step_s / 100 && in->drag.age_us < HOLD_US / 2) {
        read_air(in, air, seen_s);
    }
    /* Heavy vibration is rectified, by the sensor and by clipping. */
    const rfc_real shaken = square(rfc_imu_shaking(imu));
    const rfc_real tilt_noise = attitude->from_gyro ? BIAS_PER_WANDER * attitude->wander : 0;
    sums->velocity_variance += step_s * (VELOCITY_NOISE + VELOCITY_PER_VIBRATION * shaken);
    sums->bias_variance += step_s * (BIAS_NOISE + tilt_noise + BIAS_PER_SPIN * imu->spin);
    sums->wind_variance += step_s * (WIND_NOISE + WIND_PER_CLIMB * square(climb_mps));

    const rfc_real lag = weight(step_s, latency_s / 2), recent = weight(step_s, RECENT_S);
    blend_in(&in->lagged_mps2[0], scaled(sums->delta_velocity_mps, 1 / step_s), lag);
    blend_in(&in->lagged_mps2[1], in->lagged_mps2[0], lag);
    in->activity =
        towards(in->activity, least(power(in->lagged_mps2[0]) + rfc_imu_heave(imu), square(SHOCK_MPS2 / 2)), recent);
    in->usual_activity = towards(in->usual_activity, in->activity, weight(step_s, USUAL_S));
    in->velocity_noise = towards(in->velocity_noise, sums->velocity_variance / step_s, recent);
    in->bias_noise = towards(in->bias_noise, sums->bias_variance / step_s, recent);
    in->wind_noise = towards(in->wind_noise, sums->wind_variance / step_s, recent);

    *motion = *sums;
    *sums = (rfc_motion){0};
    in->drag_sum_mps2 = in->body_sum_mps2 = plane(0, 0);
    in->samples = 0;
}

static void rfc_motion_add(rfc_motion *sum, const rfc_motion *more)
{
    add_to(&sum->delta_velocity_mps, more->delta_velocity_mps);
    add_to(&sum->tilt_correction_mps2, more->tilt_correction_mps2);
    add_to(&sum->air_mps, more->air_mps);
    sum->air_s += more->air_s;
    sum->air_variance += more->air_variance;
    sum->velocity_variance += more->velocity_variance;
    sum->bias_variance += more->bias_variance;
    sum->heading_variance += more->heading_variance;
    sum->wind_variance += more->wind_variance;
    sum->blind_s += more->blind_s;
    sum->elapsed_us = later(sum->elapsed_us, more->elapsed_us);
}

static rfc_plane rfc_motion_pulled(const rfc_motion *motion)
{
    const rfc_real drift_mps2 = GYRO_DRIFT_RADPS * GRAVITY_MPS2 * seconds(motion->elapsed_us);
    return minus(motion->tilt_correction_mps2, shortened(motion->tilt_correction_mps2, drift_mps2));
}
