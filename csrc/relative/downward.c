/* The sensors that look down: optical flow and the rangefinder. */

#define BEST_QUALITY 255.0
#define LONGEST_INTEGRATION_S 0.5
#define NEAREST_IMU_S 0.1
#define RANGE_PATIENCE_S 1.0
#define BESIDE_FLOW (UINT64_C(1) << 62)

bool rfc_flow_of_rates(double about_forward_radps, double about_right_radps, double quality, double *sample)
{
    sample[0] = about_right_radps;
    sample[1] = -about_forward_radps;
    sample[2] = quality / BEST_QUALITY;
    return isfinite(about_forward_radps + about_right_radps) && quality >= 0 && quality <= BEST_QUALITY;
}

/* The mean rates of that time, or else the nearest. */
static bool turn_during(const rfc_turns *turns, double start_t, double end_t, rfc_turn *found)
{
    rfc_turn sum = {0, 0, 0};
    double count = 0, nearest_s = (double)INFINITY;
    for (uint64_t age = 1; age <= turns->count && age <= ROOM_IN(turns->ring); age++) {
        const rfc_turn *turn = &turns->ring[(turns->count - age) % ROOM_IN(turns->ring)];
        const double apart_s = fabs(2 * turn->t - start_t - end_t);
        if (turn->t < start_t - NEAREST_IMU_S) {
            break;
        }
        if (turn->t >= start_t && turn->t <= end_t) {
            sum.roll_radps += turn->roll_radps;
            sum.pitch_radps += turn->pitch_radps;
            count++;
        } else if (turn->t <= end_t + NEAREST_IMU_S && apart_s < nearest_s) {
            nearest_s = apart_s;
            *found = *turn;
        }
    }
    if (count > 0) {
        *found = (rfc_turn){end_t, sum.roll_radps / count, sum.pitch_radps / count};
    }
    return count > 0 || isfinite(nearest_s);
}

bool rfc_flow_of_sums(const rfc_turns *turns, double t, double span_s, const double *image_rad, const double *gyro_rad,
                      double quality, double *sample)
{
    if (quality == 0) { /* some drivers then leave the span at zero */
        sample[0] = sample[1] = sample[2] = 0;
        return true;
    }
    if (!(span_s > 0 && span_s <= LONGEST_INTEGRATION_S)) {
        return false;
    }
    rfc_turn turn = {t, gyro_rad[0] / span_s, gyro_rad[1] / span_s};
    const bool has_gyro = (gyro_rad[0] != 0 || gyro_rad[1] != 0) && isfinite(gyro_rad[0] + gyro_rad[1]);
    return (has_gyro || turn_during(turns, t - span_s, t, &turn)) &&
           rfc_flow_of_rates(image_rad[0] / span_s - turn.roll_radps, image_rad[1] / span_s - turn.pitch_radps, quality,
                             sample);
}

bool rfc_range_of_reading(rfc_rangefinders *all, double t, rfc_source source, double distance_m, bool valid,
                          const double *limits_m, double *sample)
{
    const bool is_within = distance_m >= limits_m[0] && (limits_m[1] == 0 || distance_m <= limits_m[1]);
    const bool sees_ground = valid && distance_m > 0 && isfinite(distance_m) && is_within;
    if (!all->has_begun) {
        all->has_begun = true;
        all->choice.current = source;
    }
    sample[0] = sees_ground ? distance_m : UNKNOWN;
    return rfc_choice_accept(&all->choice, RANGE_PATIENCE_S, t, source, sees_ground);
}

bool rfc_range_beside_flow(rfc_rangefinders *all, double t, rfc_source source, double distance_m, double *sample)
{
    static const double no_limits_m[2] = {0, 0};
    bool is_known = false;
    for (size_t i = 0; i < all->beside_count && i < ROOM_IN(all->beside_flow); i++) {
        is_known |= all->beside_flow[i] == source;
    }
    if (!is_known && distance_m > 0) {
        all->beside_flow[all->beside_count++ % ROOM_IN(all->beside_flow)] = source;
        is_known = true;
    }
    return is_known && rfc_range_of_reading(all, t, source | BESIDE_FLOW, distance_m, true, no_limits_m, sample);
}
