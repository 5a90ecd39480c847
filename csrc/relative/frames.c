/* The MAVLink messages of optical flow, rangefinders and odometry. */

#define MILLISECOND_WRAP_S 4294967.296
#define RELAY_WAIT_S 2.0
#define SLOWEST_FLOW_PERIOD_S 0.095 /* 10 Hz, less the jitter of the stream */

enum { INVALID_SIGNAL = 1, ROLL_VARIANCE_INDEX = 15 };

/* MAVLink 2 leaves off the zeros at the end of a payload. */
static uint64_t field(const rfc_mav_frame *frame, size_t at, size_t size)
{
    uint64_t value = 0;
    for (size_t i = 0; i < size && at + i < frame->length; i++) {
        value |= (uint64_t)frame->raw[frame->header + at + i] << 8 * i;
    }
    return value;
}

static double number(const rfc_mav_frame *frame, size_t at, size_t size) { return (double)field(frame, at, size); }

typedef struct {
    double of[4];
} floats;

static floats floats_at(const rfc_mav_frame *frame, size_t at, size_t count)
{
    floats found = {{0}};
    for (size_t i = 0; i < count; i++) {
        const union {
            uint32_t bits;
            float value;
        } one = {.bits = (uint32_t)field(frame, at + 4 * i, 4)};
        found.of[i] = (double)one.value;
    }
    return found;
}

static double float_at(const rfc_mav_frame *frame, size_t at) { return floats_at(frame, at, 1).of[0]; }

/* One of a component's sensors. It is never 0. */
static rfc_source source_in(const rfc_mav_frame *frame, uint64_t sensor)
{
    return (rfc_source)1 << 48 | sensor << 16 | (rfc_source)frame->system << 8 | frame->component;
}

/* The time of the autopilot's own stamp, or NaN if it does not belong to the present. */
static double on_boot_clock(double stamp_s, double now)
{
    const double lead_s = remainder(stamp_s - now, MILLISECOND_WRAP_S), late_s = RFC_MAV_LATE_US / 1e6;
    if (fabs(lead_s) > late_s) {
        return stamp_s != 0 ? UNKNOWN : now;
    }
    return fabs(stamp_s - now) <= late_s ? stamp_s : now + lead_s;
}

static double *next_fields(rfc_relative_found *found) { return found->samples[found->count].fields; }

static void keep(rfc_relative_found *found, rfc_relative_kind kind, double t)
{
    found->samples[found->count].kind = kind;
    found->samples[found->count++].t = t;
}

static bool is_new_flow(const rfc_link_sensors *link, double t) { return !link->has_flow || t > link->flow_t; }

static void keep_flow(rfc_link_sensors *link, double t, rfc_relative_found *found)
{
    link->has_flow = true;
    link->flow_t = t;
    memcpy(link->flow, next_fields(found), sizeof link->flow);
    keep(found, RFC_RELATIVE_FLOW, t);
}

static void keep_range(rfc_link_sensors *link, double t, rfc_relative_found *found)
{
    if (!link->has_range || t > link->range_t) {
        link->has_range = true;
        link->range_t = t;
        keep(found, RFC_RELATIVE_RANGE, t);
    }
}

/* Whatever the standard says, ArduPilot sends milliseconds, and rad/s with the rotation taken out. It sends a reading
 * again until the next arrives. */
static void take_ardupilot_flow(rfc_link_sensors *link, const rfc_mav_frame *f, double now, rfc_relative_found *found)
{
    const double stamp = number(f, AT_OPTICAL_FLOW_time_usec, 8), in_ms = on_boot_clock(stamp / 1e3, now);
    const double t = isnan(in_ms) || in_ms == 0 ? on_boot_clock(stamp / 1e6, now) : in_ms;
    const floats rates = floats_at(f, AT_OPTICAL_FLOW_flow_comp_m_x, 2);
    double *flow = next_fields(found);
    if (isnan(t) || !rfc_flow_of_rates(rates.of[0], rates.of[1], number(f, AT_OPTICAL_FLOW_quality, 1), flow)) {
        return;
    }
    const double *last = link->flow;
    const bool is_repeat = link->has_flow && flow[0] == last[0] && flow[1] == last[1] && flow[2] == last[2];
    if (is_new_flow(link, t) && !(is_repeat && t - link->flow_t < SLOWEST_FLOW_PERIOD_S)) {
        keep_flow(link, t, found);
    }
}

static void take_flow_sums(rfc_link_sensors *link, const rfc_mav_frame *f, double t, rfc_relative_found *found)
{
    if (isnan(t) || !is_new_flow(link, t)) {
        return;
    }
    const double distance_m = float_at(f, AT_OPTICAL_FLOW_RAD_distance);
    if (rfc_range_beside_flow(&link->rangefinders, t, source_in(f, 0), distance_m, next_fields(found))) {
        keep_range(link, t, found);
    }
    const floats image = floats_at(f, AT_OPTICAL_FLOW_RAD_integrated_x, 2);
    const floats gyro = floats_at(f, AT_OPTICAL_FLOW_RAD_integrated_xgyro, 2);
    const double span_s = number(f, AT_OPTICAL_FLOW_RAD_integration_time_us, 4) / 1e6;
    const double quality = number(f, AT_OPTICAL_FLOW_RAD_quality, 1);
    if (rfc_flow_of_sums(&link->turns, t, span_s, image.of, gyro.of, quality, next_fields(found))) {
        keep_flow(link, t, found);
    }
}

static void take_distance(rfc_link_sensors *link, const rfc_mav_frame *f, double t, rfc_relative_found *found)
{
    const double limits_m[] = {number(f, AT_DISTANCE_SENSOR_min_distance, 2) / 100,
                               number(f, AT_DISTANCE_SENSOR_max_distance, 2) / 100};
    const double distance_m = number(f, AT_DISTANCE_SENSOR_current_distance, 2) / 100;
    const bool is_valid = field(f, AT_DISTANCE_SENSOR_signal_quality, 1) != INVALID_SIGNAL;
    const rfc_source source = source_in(f, field(f, AT_DISTANCE_SENSOR_id, 1));
    if (!isnan(t) && field(f, AT_DISTANCE_SENSOR_orientation, 1) == MAV_SENSOR_ROTATION_PITCH_270 &&
        rfc_range_of_reading(&link->rangefinders, t, source, distance_m, is_valid, limits_m, next_fields(found))) {
        keep_range(link, t, found);
    }
}

static void take_report(rfc_link_sensors *link, rfc_source sender, bool is_speed, rfc_odometer_report report,
                        rfc_relative_found *found)
{
    if (rfc_odometry_of_report(&link->odometers, sender, is_speed, report, next_fields(found))) {
        keep(found, RFC_RELATIVE_ODOMETRY, report.t);
    }
}

static bool may_be_own_feed(const rfc_mav_frame *f) { return f->component == MAV_COMP_ID_ONBOARD_COMPUTER; }

static void take_pose(rfc_link_sensors *link, const rfc_mav_frame *f, double now, rfc_relative_found *found)
{
    _Static_assert(AT_GLOBAL_VISION_POSITION_ESTIMATE_reset_counter == AT_VISION_POSITION_ESTIMATE_reset_counter,
                   "the two have one layout");
    const floats position = floats_at(f, AT_VISION_POSITION_ESTIMATE_x, 3);
    const floats angles = floats_at(f, AT_VISION_POSITION_ESTIMATE_roll, 3);
    if (!(may_be_own_feed(f) && rfc_feed_is_pose(&link->feed, now, position.of[2], angles.of))) {
        const rfc_odometer_report report = {.t = now,
                                            .source_t = number(f, AT_VISION_POSITION_ESTIMATE_usec, 8) / 1e6,
                                            .counter = number(f, AT_VISION_POSITION_ESTIMATE_reset_counter, 1),
                                            .movement = rfc_movement_of_pose(position.of, angles.of)};
        take_report(link, source_in(f, f->id), false, report, found);
    }
}

/* It is in the frame of the same sender's position. */
static void take_speed(rfc_link_sensors *link, const rfc_mav_frame *f, double now, rfc_relative_found *found)
{
    const floats velocity = floats_at(f, AT_VISION_SPEED_ESTIMATE_x, 3);
    const rfc_odometer_report report = {.t = now,
                                        .source_t = number(f, AT_VISION_SPEED_ESTIMATE_usec, 8) / 1e6,
                                        .counter = number(f, AT_VISION_SPEED_ESTIMATE_reset_counter, 1),
                                        .movement = rfc_movement_of_speed(velocity.of)};
    if (!(may_be_own_feed(f) && float_at(f, AT_VISION_SPEED_ESTIMATE_covariance) == 0 &&
          rfc_feed_is_speed(&link->feed, now, report.source_t))) {
        take_report(link, source_in(f, ID_VISION_POSITION_ESTIMATE), true, report, found);
    }
}

static void take_mocap(rfc_link_sensors *link, const rfc_mav_frame *f, double now, rfc_relative_found *found)
{
    const floats position = floats_at(f, AT_ATT_POS_MOCAP_x, 3), q = floats_at(f, AT_ATT_POS_MOCAP_q, 4);
    const rfc_odometer_report report = {
        .t = now,
        .source_t = number(f, AT_ATT_POS_MOCAP_time_usec, 8) / 1e6,
        .movement = rfc_movement_of_both(position.of, q.of, RFC_AXES_NED, unknown_vector, RFC_AXES_UNKNOWN)};
    take_report(link, source_in(f, f->id), false, report, found);
}

/* By MAV_FRAME. Numbers, because the standard has dropped the names of 14 to 17, which old senders still use. */
static rfc_axes axes_of(uint64_t frame_id)
{
    static const rfc_axes axes[] = {[1] = RFC_AXES_NED,  [14] = RFC_AXES_NED, [16] = RFC_AXES_NED, [4] = RFC_AXES_ENU,
                                    [15] = RFC_AXES_ENU, [17] = RFC_AXES_ENU, [20] = RFC_AXES_FRD, [21] = RFC_AXES_FLU,
                                    [8] = RFC_AXES_BODY, [9] = RFC_AXES_BODY, [12] = RFC_AXES_BODY};
    return frame_id < ROOM_IN(axes) ? axes[frame_id] : RFC_AXES_UNKNOWN;
}

static void take_odometry(rfc_link_sensors *link, const rfc_mav_frame *f, double now, rfc_relative_found *found)
{
    const uint64_t estimator = field(f, AT_ODOMETRY_estimator_type, 1), frame_id = field(f, AT_ODOMETRY_frame_id, 1);
    const bool is_fused = estimator == MAV_ESTIMATOR_TYPE_GPS || estimator == MAV_ESTIMATOR_TYPE_GPS_INS ||
                          estimator == MAV_ESTIMATOR_TYPE_AUTOPILOT || f->component == MAV_COMP_ID_AUTOPILOT1;
    const rfc_axes axes = axes_of(frame_id), twist_axes = axes_of(field(f, AT_ODOMETRY_child_frame_id, 1));
    const floats position = floats_at(f, AT_ODOMETRY_x, 3), velocity = floats_at(f, AT_ODOMETRY_vx, 3);
    const floats q = floats_at(f, AT_ODOMETRY_q, 4);
    const double roll_variance = float_at(f, AT_ODOMETRY_pose_covariance + 4 * ROLL_VARIANCE_INDEX);
    if (is_fused || axes == RFC_AXES_UNKNOWN || axes == RFC_AXES_BODY ||
        (may_be_own_feed(f) && rfc_feed_is_odometry(q.of, roll_variance))) {
        return;
    }
    const rfc_odometer_report report = {
        .t = now,
        .source_t = number(f, AT_ODOMETRY_time_usec, 8) / 1e6,
        .counter = number(f, AT_ODOMETRY_reset_counter, 1),
        .quality = (int8_t)field(f, AT_ODOMETRY_quality, 1),
        .movement = rfc_movement_of_both(position.of, q.of, axes, velocity.of, twist_axes)};
    take_report(link, source_in(f, frame_id << 24 | f->id), false, report, found);
}

/* Its own odometry is the fused estimate. */
void rfc_relative_of_autopilot(rfc_link_sensors *link, const rfc_mav_frame *f, double now, rfc_relative_found *found)
{
    link->autopilot_has_flow |= f->id == ID_OPTICAL_FLOW || f->id == ID_OPTICAL_FLOW_RAD;
    if (f->id == ID_OPTICAL_FLOW) {
        take_ardupilot_flow(link, f, now, found);
    } else if (f->id == ID_OPTICAL_FLOW_RAD) {
        take_flow_sums(link, f, on_boot_clock(number(f, AT_OPTICAL_FLOW_RAD_time_usec, 8) / 1e6, now), found);
    } else if (f->id == ID_DISTANCE_SENSOR) {
        take_distance(link, f, on_boot_clock(number(f, AT_DISTANCE_SENSOR_time_boot_ms, 4) / 1e3, now), found);
    }
}

/* A sensor's own OPTICAL_FLOW is in pixels of unknown size. Only the autopilot knows how a flow sensor is mounted, so
 * its copy is awaited, and then is the only one. */
void rfc_relative_of_component(rfc_link_sensors *link, const rfc_mav_frame *f, double now, rfc_relative_found *found)
{
    switch (f->id) {
    case ID_OPTICAL_FLOW_RAD: {
        const rfc_source source = source_in(f, field(f, AT_OPTICAL_FLOW_RAD_sensor_id, 1));
        if (!link->autopilot_has_flow && rfc_choice_accept(&link->flow_choice, RELAY_WAIT_S, now, source, true)) {
            take_flow_sums(link, f, now, found);
        }
        break;
    }
    case ID_DISTANCE_SENSOR:
        take_distance(link, f, now, found);
        break;
    case ID_VISION_POSITION_ESTIMATE:
    case ID_GLOBAL_VISION_POSITION_ESTIMATE:
        take_pose(link, f, now, found);
        break;
    case ID_VISION_SPEED_ESTIMATE:
        take_speed(link, f, now, found);
        break;
    case ID_ATT_POS_MOCAP:
        take_mocap(link, f, now, found);
        break;
    case ID_ODOMETRY:
        take_odometry(link, f, now, found);
        break;
    default:
        break;
    }
}
