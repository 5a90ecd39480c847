/* What flow and odometry share: the mean of their velocities between two steps of the filter. */
#include "relative.h"

static void rfc_travel_pass(rfc_travel *travel, uint32_t step_us)
{
    travel->age_us = later(travel->age_us, travel->heard ? step_us : 0);
}

static void rfc_travel_add(rfc_travel *travel, rfc_plane velocity_mps, rfc_real share)
{
    if (share > 0) {
        travel->weight += share;
        blend_in(&travel->mean_mps, shortened(velocity_mps, 1000), share / travel->weight);
        travel->interval_s = towards(travel->interval_s, seconds(shorter(travel->age_us, HOLD_US)), REAL(0.1));
        travel->age_us = 0;
        travel->has_velocity = true;
    }
}

/* A step without a sample of its own gets the last mean again. */
static rfc_reading rfc_travel_close(rfc_travel *travel)
{
    travel->weight = 0;
    const bool seen = travel->has_velocity && seconds(travel->age_us) < BRIEF_S + 2 * travel->interval_s;
    return (rfc_reading){.velocity_mps = travel->mean_mps,
                         .interval_s = travel->interval_s,
                         .seen = seen && travel->age_us <= HOLD_US,
                         .blind = travel->age_us > HOLD_US};
}
