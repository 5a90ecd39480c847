/* Visual or lidar odometry from one sender, in one level frame. */

#define SENDER_PATIENCE_S 1.0
#define FEED_SPEEDS_S 1.0 /* the daemon feeds a velocity for half of this, and only beside a position */
#define FULL_TURN_RAD 6.283185307179586

static const double unknown_vector[3] = {UNKNOWN, UNKNOWN, UNKNOWN};
static const rfc_movement no_movement = {{UNKNOWN, UNKNOWN}, {UNKNOWN, UNKNOWN}, UNKNOWN};

static bool is_zero(const double *vector) { return vector[0] == 0 && vector[1] == 0 && vector[2] == 0; }

static bool is_filled(const double *vector) { return !is_zero(vector) && isfinite(vector[0] + vector[1]); }

static bool is_north_aligned(rfc_axes axes) { return axes == RFC_AXES_NED || axes == RFC_AXES_ENU; }

/* The horizontal part, with y to the right of x. */
static void level(const double *vector, rfc_axes axes, double *out)
{
    const double x = vector[0], y = vector[1];
    const bool is_known = axes != RFC_AXES_UNKNOWN && axes != RFC_AXES_BODY && isfinite(x + y);
    out[0] = !is_known ? UNKNOWN : axes == RFC_AXES_ENU ? y : x;
    out[1] = !is_known ? UNKNOWN : axes == RFC_AXES_ENU ? x : axes == RFC_AXES_FLU ? -y : y;
}

static void rotate(const double *q, double a, double b, double c, double *out)
{
    const double w = q[0], x = q[1], y = q[2], z = q[3], square = w * w + x * x + y * y + z * z;
    const double norm = square > 0.9 && square < 1.1 ? square : UNKNOWN;
    const double i = 2 * (y * c - z * b) / norm, j = 2 * (z * a - x * c) / norm, k = 2 * (x * b - y * a) / norm;
    out[0] = a + w * i + y * k - z * j;
    out[1] = b + w * j + z * i - x * k;
    out[2] = c + w * k + x * j - y * i;
}

rfc_movement rfc_movement_of_pose(const double *position_m, const double *angles_rad)
{
    rfc_movement movement = no_movement;
    level(position_m, RFC_AXES_FRD, movement.position_m);
    if (!is_zero(angles_rad) && isfinite(angles_rad[2])) {
        movement.yaw_rad = remainder(angles_rad[2], FULL_TURN_RAD);
    }
    return movement;
}

rfc_movement rfc_movement_of_speed(const double *velocity_mps)
{
    rfc_movement movement = no_movement;
    level(velocity_mps, RFC_AXES_FRD, movement.velocity_mps);
    return movement;
}

rfc_movement rfc_movement_of_both(const double *position_m, const double *q, rfc_axes axes, const double *velocity_mps,
                              rfc_axes twist_axes)
{
    if (axes == RFC_AXES_UNKNOWN) {
        position_m = unknown_vector;
        axes = twist_axes == RFC_AXES_BODY ? RFC_AXES_FRD : twist_axes;
    }
    const bool has_position = is_filled(position_m), has_velocity = is_filled(velocity_mps);
    position_m = has_velocity && !has_position ? unknown_vector : position_m;
    velocity_mps = has_position && !has_velocity ? unknown_vector : velocity_mps;

    rfc_movement movement = no_movement;
    double turned[3], nose[2];
    level(position_m, axes, movement.position_m);
    if (twist_axes == RFC_AXES_BODY) {
        rotate(q, 0, 0, 1, turned);
        /* As in ROS, `q` may be that of a body whose z points up. */
        const double sign = (axes == RFC_AXES_ENU || axes == RFC_AXES_FLU) && turned[2] > 0 ? -1 : 1;
        rotate(q, velocity_mps[0], sign * velocity_mps[1], sign * velocity_mps[2], turned);
        level(turned, axes, movement.velocity_mps);
    } else if (is_north_aligned(twist_axes) == is_north_aligned(axes)) { /* else the angle between them is not known */
        level(velocity_mps, twist_axes, movement.velocity_mps);
    }
    rotate(q, 1, 0, 0, turned);
    level(turned, axes, nose);
    movement.yaw_rad = atan2(nose[1], nose[0]);
    return movement;
}

/* ArduPilot is fed a position whose height and angles are all exactly zero. */
bool rfc_feed_is_pose(rfc_own_feed *feed, double t, double down_m, const double *angles_rad)
{
    if (down_m != 0 || !is_zero(angles_rad)) {
        return false;
    }
    feed->doubted_since_t = t;
    return true;
}

/* The velocity has no such mark, and the position before it may be lost. But it is stamped on the autopilot's clock
 * and soon ends, so one on that clock counts only once it has lasted longer. */
bool rfc_feed_is_speed(rfc_own_feed *feed, double t, double source_t)
{
    if (fabs(source_t - t) > RFC_MAV_LEAP_US / 1e6) {
        return false;
    }
    if (!feed->has_speed || fabs(t - feed->speed_t) > FEED_SPEEDS_S) {
        feed->doubted_since_t = t;
    }
    feed->has_speed = true;
    feed->speed_t = t;
    return fabs(t - feed->doubted_since_t) < FEED_SPEEDS_S;
}

/* PX4 is fed an attitude that is exactly level, and yet uncertain by exactly one radian. */
bool rfc_feed_is_odometry(const double *q, double roll_variance)
{
    return q[1] == 0 && q[2] == 0 && roll_variance == 1;
}

static bool is_same(double a, double b) { return a == b || (isnan(a) && isnan(b)); }

static bool is_same_movement(const rfc_movement *a, const rfc_movement *b)
{
    return is_same(a->position_m[0], b->position_m[0]) && is_same(a->position_m[1], b->position_m[1]) &&
           is_same(a->velocity_mps[0], b->velocity_mps[0]) && is_same(a->velocity_mps[1], b->velocity_mps[1]) &&
           is_same(a->yaw_rad, b->yaw_rad);
}

static void begin_new_frame(rfc_odometers *all)
{
    all->resets++;
    all->has_latest[0] = all->has_latest[1] = false;
}

static bool is_from_chosen_sender(rfc_odometers *all, double t, rfc_source sender)
{
    if (!all->has_begun) {
        all->has_begun = true;
        all->choice.current = all->sender = sender;
    }
    if (!rfc_choice_accept(&all->choice, SENDER_PATIENCE_S, t, sender, true)) {
        return false;
    }
    if (sender != all->sender) {
        all->sender = sender;
        begin_new_frame(all);
    }
    return true;
}

bool rfc_odometry_of_report(rfc_odometers *all, rfc_source sender, bool is_speed, rfc_odometer_report report,
                            double *sample)
{
    if (!isfinite(report.source_t + report.counter) || !is_from_chosen_sender(all, report.t, sender)) {
        return false;
    }
    const rfc_movement *movement = &report.movement;
    const bool is_tracking =
        report.quality >= 0 && !(isnan(movement->position_m[0]) && isnan(movement->velocity_mps[0]));
    if (!is_tracking) {
        report.movement = no_movement;
    }
    bool is_stamped = report.source_t != 0;
    if (all->has_latest[is_speed]) {
        const rfc_odometer_report *last = &all->latest[is_speed], *other = &all->latest[!is_speed];
        const double step_s = report.source_t - last->source_t;
        const bool is_repeated =
            is_stamped && step_s == 0 && report.counter == last->counter && is_same_movement(movement, &last->movement);
        const bool is_overtaken =
            step_s < 0 && step_s >= -RFC_MAV_LATE_US / 1e6 && fabs(report.t - last->t) < SENDER_PATIENCE_S;
        if (is_repeated || is_overtaken) {
            return false;
        }
        is_stamped = is_stamped && step_s != 0;
        if (step_s < 0) { /* the sender has restarted */
            begin_new_frame(all);
        } else if (report.counter != last->counter &&
                   !(all->has_latest[!is_speed] && report.counter == other->counter)) {
            all->resets++; /* once, though both messages tell of it */
        }
    }
    all->latest[is_speed] = report;
    all->has_latest[is_speed] = true;
    for (size_t i = 0; i < 2; i++) {
        sample[i] = movement->position_m[i];
        sample[2 + i] = movement->velocity_mps[i];
    }
    sample[4] = movement->yaw_rad;
    sample[5] = is_stamped ? report.source_t : UNKNOWN;
    sample[6] = (double)all->resets;
    sample[7] = is_tracking;
    return true;
}
