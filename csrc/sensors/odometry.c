/* Visual or lidar odometry. Only changes of its position are used, so its origin does not matter, and a reset costs
 * one sample. Its frame is aligned with the compass once; the odometer learns the rest, and the scale.
 */
#include "relative.h"

static void rfc_camera_pass(rfc_camera *camera, uint32_t step_us)
{
    rfc_travel_pass(&camera->travel, step_us);
    camera->position_us = later(camera->position_us, step_us);
}

/* Its own clock is free of the link's jitter, but counts only while it keeps pace with the autopilot's.
 * Returns 0 until that is known. */
static rfc_real interval_between_positions_s(rfc_camera *camera, const rfc_odometry *report)
{
    const rfc_real waited_s = seconds(camera->position_us), kept = 1 - weight(waited_s, RECENT_S);
    const bool stamped = camera->source_us > 0 && report->source_us > camera->source_us &&
                         report->source_us - camera->source_us <= HOLD_US;
    const rfc_real own_s = stamped ? seconds((uint32_t)(report->source_us - camera->source_us)) : 0;
    camera->waited_s = kept * camera->waited_s + waited_s;
    camera->own_s = kept * camera->own_s + own_s;
    camera->count = kept * camera->count + 1;
    const bool keeps_pace =
        camera->own_s < WRONG_SCALE * camera->waited_s && camera->waited_s < WRONG_SCALE * camera->own_s;
    return camera->waited_s < BRIEF_S ? 0 : keeps_pace ? own_s : camera->waited_s / camera->count;
}

static void take_position(rfc_camera *camera, const rfc_odometry *report)
{
    const rfc_plane position_m = plane(report->x_m, report->y_m);
    if (camera->has_position && camera->position_us <= HOLD_US) {
        const rfc_real dt = interval_between_positions_s(camera, report);
        const rfc_plane moved_m = minus(position_m, camera->position_m);
        /* A closed loop, or a reset that was not announced, is a single step. Two in a row are motion. */
        const rfc_real step2 = power(minus(moved_m, scaled(camera->velocity_mps, dt)));
        const rfc_real limit2 = square(NEAREST_GROUND_M / 3 + dt * (1 + UNSEEN_MPS2 * dt)) + 16 * camera->scatter;
        camera->stepped = step2 > limit2 && !camera->stepped && dt > 0;
        camera->scatter = towards(camera->scatter, least(step2, least(limit2, 1)), weight(dt, RECENT_S / 2));
        if (dt > 0 && !camera->stepped) {
            const rfc_plane velocity_mps = shortened(scaled(moved_m, 1 / dt), 1000);
            blend_in(&camera->velocity_mps, velocity_mps, weight(dt, BRIEF_S / 2));
            rfc_travel_add(&camera->travel, turned(velocity_mps, camera->alignment), dt);
        }
    }
    camera->position_m = position_m;
    camera->source_us = report->source_us;
    camera->position_us = 0;
    camera->has_position = true;
}

/* Returns how the alignment must turn, by what the sensor now says of the body's heading. */
static rfc_plane realign(rfc_camera *camera, const rfc_odometry *report, rfc_plane heading, bool reset)
{
    const rfc_plane half = rfc_bearing(report->yaw_rad / 2);
    const rfc_plane seen = turned(heading, conjugate(turned(half, half)));
    const bool first = power(camera->seen_alignment) <= 0;
    const rfc_plane change = first ? seen : turned(seen, conjugate(camera->seen_alignment));
    const bool stepped = power(minus(change, plane(1, 0))) > square(ATTITUDE_STEP_RAD / (reset ? 4 : 1));
    camera->seen_alignment = seen;
    return first || stepped ? scaled(change, 1 / most(length(change), REAL(0.1))) : plane(1, 0);
}

static void rfc_camera_sample(rfc_camera *camera, const rfc_odometry *report, rfc_plane heading)
{
    const bool reset = report->resets != camera->resets;
    camera->alignment = camera->travel.heard ? camera->alignment : plane(1, 0);
    camera->travel.heard = true;
    camera->has_position = camera->has_position && !report->lost;
    if (report->lost || power(heading) < REAL(0.5)) {
        return;
    }
    if (report->has_yaw) {
        const rfc_plane turn = realign(camera, report, heading, reset);
        camera->alignment = turned(camera->alignment, turn);
        camera->velocity_mps = turned(camera->velocity_mps, conjugate(turn));
        camera->has_position = camera->has_position && turn.n >= 1;
    }
    if (report->has_position) {
        camera->has_position = camera->has_position && !reset;
        camera->resets = report->resets;
        take_position(camera, report);
    } else if (report->has_velocity && !(camera->has_position && camera->position_us <= HOLD_US)) {
        camera->resets = report->resets;
        rfc_travel_add(&camera->travel, turned(plane(report->x_mps, report->y_mps), camera->alignment), 1);
    }
}

static void rfc_camera_turn(rfc_camera *camera, rfc_plane step)
{
    camera->seen_alignment = turned(camera->seen_alignment, step);
}

static rfc_reading rfc_camera_close(rfc_camera *camera)
{
    rfc_reading reading = rfc_travel_close(&camera->travel);
    reading.lever_m = plane(TERRAIN_M, 0); /* it creeps as flow does from that height */
    reading.local_spread = LOCAL_SPREAD;
    reading.local_m = LOCAL_M / 2;
    reading.widest_scale = WRONG_SCALE;
    reading.unaligned = power(camera->seen_alignment) <= 0;
    return reading;
}
