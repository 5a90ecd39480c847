/* Optical flow, which is velocity over distance, and what gives the distance: a rangefinder, or else the barometer. */
#include "relative.h"

static void rfc_range_pass(rfc_range *range, uint32_t step_us) { range->age_us = later(range->age_us, step_us); }

static void rfc_range_sample(rfc_range *range, rfc_real distance_m, const rfc_barometer *barometer, rfc_real upright)
{
    range->heard = true;
    if (distance_m > 0) {
        range->height_m = distance_m * upright;
        range->ground_m = barometer->altitude_m - range->height_m;
        range->has_ground = rfc_barometer_current(barometer);
        range->age_us = 0;
    }
}

static bool rfc_range_current(const rfc_range *range) { return range->height_m > 0 && range->age_us <= HOLD_US; }

/* Out of range, the ground is taken to stay at the level at which it was last seen. */
static rfc_real height_above_ground_m(const rfc_range *range, const rfc_barometer *barometer)
{
    if (rfc_range_current(range)) {
        return range->height_m + barometer->climb_mps * seconds(range->age_us);
    }
    const rfc_real height_m = barometer->brief_altitude_m - (range->has_ground ? range->ground_m : barometer->ground_m);
    return rfc_barometer_current(barometer) && height_m > LIFTED_M ? height_m : 0;
}

static void rfc_flow_sample(rfc_flow *flow, rfc_plane rate_radps, rfc_real quality, const rfc_range *range,
                            const rfc_barometer *barometer, const rfc_imu *imu, rfc_quaternion body_to_earth)
{
    const rfc_vector down = rfc_down_in_body(&body_to_earth);
    flow->travel.heard = true;
    flow->height_m = height_above_ground_m(range, barometer);
    if (quality <= 0 || flow->height_m < NEAREST_GROUND_M || down.z < UPRIGHT_COSINE) {
        return;
    }
    /* The camera does not see the velocity along its own axis. The rate of climb gives it. */
    const rfc_plane yawed = plane(1, -clamp(imu->brief_rate_radps.z * FLOW_LATENCY_S, -1, 1));
    const rfc_plane across_mps = scaled(turned(rate_radps, yawed), flow->height_m / down.z);
    const rfc_real sink_mps = rfc_barometer_current(barometer) ? -barometer->climb_mps : 0;
    const rfc_real along_mps = (sink_mps - inner(horizontal(down), across_mps)) / down.z;

    const rfc_real step_s = seconds(shorter(flow->travel.age_us, HOLD_US));
    flow->quality = towards(flow->quality, quality, weight(step_s, RECENT_S));
    flow->usual_quality = towards(flow->usual_quality, flow->quality, weight(step_s, 3 * USUAL_S));
    flow->usual_quality = most(flow->usual_quality, flow->quality);
    rfc_travel_add(&flow->travel, horizontal(rfc_rotated(body_to_earth, xyz(across_mps.n, across_mps.e, along_mps))),
                   1);
}

/* At 10 m/s, a compass that wanders by 2 degrees looks like an attack. So flow follows it far more slowly. */
static void rfc_flow_turn(rfc_flow *flow, rfc_real heading_rad)
{
    flow->withheld_rad = clamp(flow->withheld_rad + heading_rad, -ATTITUDE_STEP_RAD / 2, ATTITUDE_STEP_RAD / 2);
}

static rfc_reading rfc_flow_close(rfc_flow *flow, const rfc_range *range, const rfc_imu *imu, rfc_plane heading,
                                  uint32_t step_us)
{
    rfc_reading reading = rfc_travel_close(&flow->travel);
    const rfc_real share = weight(seconds(step_us), COMPASS_S);
    flow->withheld_rad *= 1 - share;
    flow->withheld_power = towards(flow->withheld_power, square(flow->withheld_rad), share / 4);
    reading.velocity_mps = turned(reading.velocity_mps, rfc_bearing(-flow->withheld_rad));
    reading.heading_variance = most(flow->withheld_power, square(flow->withheld_rad) / 2);
    const rfc_real height_m = most(flow->height_m, NEAREST_GROUND_M);
    reading.lever_m = scaled(heading, height_m);
    reading.heading = heading;
    reading.rotation_mps = turned(plane(imu->brief_rate_radps.y, -imu->brief_rate_radps.x), reading.lever_m);
    /* The rotation is taken out only as well as the scale is known. */
    reading.noise = square(height_m * SCALE_SPREAD / 8) * power(horizontal(imu->brief_rate_radps)) * BRIEF_S;
    reading.local_spread = LOCAL_SPREAD;
    reading.local_m = LOCAL_M;
    reading.widest_scale = WRONG_SCALE;
    if (!rfc_range_current(range)) {
        reading.local_spread = clamp(TERRAIN_M / height_m, 4 * LOCAL_SPREAD, SCALE_SPREAD);
        reading.local_m = 200;
        reading.widest_scale = WRONG_SCALE * (1 + reading.local_spread);
    }
    reading.body_fixed = true;
    reading.degraded = flow->quality < REAL(0.75) * flow->usual_quality; /* as over water */
    reading.idle = flow->height_m < LIFTED_M;
    return reading;
}
