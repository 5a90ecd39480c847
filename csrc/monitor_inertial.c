/* Splits the horizontal acceleration into thrust, along the body's down axis, and drag, across it, and sums both
 * between the filters' steps. On a fast link both come from the accelerometer. On a slow one, thrust is what holds
 * the height at the reported tilt, since single samples of it are mostly vibration.
 */
#include "monitor_parts.h"

/* The held value has been summed already; half the change over the interval makes that a trapezoid. */
static void sample(rfc_channel *channel, rfc_motion *motion, rfc_plane value_mps2, rfc_real noise)
{
    const rfc_real held_s = least(channel->age_s, HOLD_S);
    const rfc_plane change = minus(value_mps2, channel->value_mps2);
    motion->gained_mps = plus(motion->gained_mps, scaled(change, held_s / 2));
    channel->roughness = towards(channel->roughness, power(change), weight(held_s, ROUGHNESS_MEMORY_S));
    motion->gained_variance += noise * channel->roughness * square(held_s);
    channel->value_mps2 = value_mps2;
    channel->age_s = 0;
}

/* Unseen, the vehicle is taken to keep its velocity, give or take a turn or a stop. */
rfc_real rfc_inertial_blind_noise(const rfc_monitor *m)
{
    return BLIND_NOISE + BLIND_NOISE_PER_SPEED * power(m->estimate.x[VELOCITY]) + m->inertial.usual_activity;
}

void rfc_inertial_pass(rfc_monitor *m, rfc_real step_s)
{
    rfc_inertial *in = &m->inertial;
    rfc_motion *motion = &in->motion;
    const rfc_real held_s = clamp(HOLD_S - most(in->thrust.age_s, in->drag.age_s), 0, step_s);
    const rfc_real blind_s = step_s - held_s;
    motion->gained_mps = plus(motion->gained_mps, scaled(plus(in->thrust.value_mps2, in->drag.value_mps2), held_s));
    if (blind_s > 0) {
        motion->gained_mps = plus(motion->gained_mps, scaled(m->estimate.x[BIAS], blind_s));
        motion->gained_variance += rfc_inertial_blind_noise(m) * blind_s;
        motion->blind_s += blind_s;
    }
    motion->elapsed_s += step_s;
    in->thrust.age_s += step_s;
    in->drag.age_s += step_s;
}

void rfc_inertial_sense(rfc_monitor *m, rfc_vector force_mps2, rfc_real step_s)
{
    rfc_inertial *in = &m->inertial;
    const rfc_quaternion attitude = m->attitude.body_to_earth;
    const rfc_vector drag = rfc_rotated(attitude, vector(force_mps2.x, force_mps2.y, 0));
    const rfc_real held_s = least(in->drag.age_s, HOLD_S);
    sample(&in->drag, &in->motion, plane(drag.x, drag.y), DRAG_SAMPLING_NOISE);
    in->motion.drag_variance += DRAG_SAMPLING_NOISE * in->drag.roughness;
    in->motion.drag_overlap += DRAG_SAMPLING_NOISE * in->drag.roughness * held_s;
    in->drag_down_mps2 = drag.z;
    in->motion.drag_sum_mps2 = plus(in->motion.drag_sum_mps2, in->drag.value_mps2);
    in->motion.drag_samples += 1;
    if (m->attitude.from_gyro) {
        const rfc_vector thrust = rfc_rotated(attitude, vector(0, 0, force_mps2.z));
        sample(&in->thrust, &in->motion, plane(thrust.x, thrust.y), THRUST_SAMPLING_NOISE);
    }
    const bool still = vector_power(m->attitude.rate_radps) < square(STILL_RATE_RADPS) &&
                       absolute(root(vector_power(force_mps2)) - GRAVITY_MPS2) < STILL_FORCE_MPS2 &&
                       in->drag.roughness < STILL_ROUGHNESS;
    in->still_s = still ? in->still_s + least(step_s, HOLD_S) : 0;
}

/* Takes what it needs from a new attitude. */
void rfc_inertial_lean(rfc_monitor *m)
{
    rfc_inertial *in = &m->inertial;
    const rfc_vector nose = rfc_rotated(m->attitude.body_to_earth, vector(1, 0, 0));
    const rfc_vector down = rfc_rotated(m->attitude.body_to_earth, vector(0, 0, 1));
    in->heading = scaled(plane(nose.x, nose.y), 1 / most(length(plane(nose.x, nose.y)), REAL(0.1)));
    in->upright = down.z > UPRIGHT_COSINE;
    if (!m->attitude.from_gyro) {
        const rfc_real thrust_mps2 = (GRAVITY_MPS2 + in->drag_down_mps2) / most(down.z, UPRIGHT_COSINE);
        sample(&in->thrust, &in->motion, scaled(plane(down.x, down.y), -thrust_mps2), THRUST_SAMPLING_NOISE);
    }
}

static void owe(rfc_motion *sum, const rfc_motion *more)
{
    sum->elapsed_s += more->elapsed_s;
    sum->gained_mps = plus(sum->gained_mps, more->gained_mps);
    sum->gained_variance += more->gained_variance;
    sum->drag_sum_mps2 = plus(sum->drag_sum_mps2, more->drag_sum_mps2);
    sum->drag_samples += more->drag_samples;
    sum->drag_variance += more->drag_variance;
    sum->drag_overlap += more->drag_overlap;
    sum->nudge_mps2 = plus(sum->nudge_mps2, more->nudge_mps2);
    sum->yaw_variance += more->yaw_variance;
    sum->blind_s += more->blind_s;
}

/* Hands the sums to the filters, keeps their running means, and starts new ones. */
void rfc_inertial_close_step(rfc_monitor *m)
{
    rfc_inertial *in = &m->inertial;
    const rfc_real step_s = in->motion.elapsed_s;
    const rfc_real lag = weight(step_s, m->receiver.latency_s / 2);
    in->lagged_mps2[0] = blend(in->lagged_mps2[0], scaled(in->motion.gained_mps, 1 / step_s), lag);
    in->lagged_mps2[1] = blend(in->lagged_mps2[1], in->lagged_mps2[0], lag);
    const rfc_real share = weight(step_s, ACTIVITY_MEMORY_S);
    in->activity = towards(in->activity, least(power(minus(in->lagged_mps2[0], m->estimate.x[BIAS])), 400), share);
    in->usual_activity = towards(in->usual_activity, in->activity, weight(step_s, NOISE_MEMORY_S));
    in->noise_rate = towards(in->noise_rate, in->motion.gained_variance / step_s, share);
    if (m->trust.state != WAITING) {
        owe(&m->estimate.owed, &in->motion);
    }
    for (int i = 0; i < RFC_WITNESSES && m->trust.state == TRUSTED; i++) {
        owe(&m->witnesses[i].owed, &in->motion);
    }
    in->motion = (rfc_motion){0};
}
