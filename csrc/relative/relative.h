/* The rules for optical flow, rangefinders and odometry that a link and the onboard logs share. Internal, and for the
 * Python extension only. Times are in seconds, NaN stands for a value that is not known, and every struct starts as
 * zeros. A call that returns true has written a sample's fields, those after its time, to `sample`. */
#ifndef RFC_RELATIVE_H
#define RFC_RELATIVE_H

#include "../mavlink/reader.h"

/* cffi begin */

/* Tells sensors of a kind apart. It is below 2^62, but for RFC_STAND_IN_BIT: that marks a lesser report of a sensor. */
typedef uint64_t rfc_source;
enum { RFC_STAND_IN_BIT = 63 };

typedef struct {
    rfc_source source;
    double since_t;
    uint64_t records;
} rfc_candidate;

/* Keeps to one sensor, at first source 0, until it fails while another works: every change is a step in the data. */
typedef struct {
    rfc_source current;
    rfc_candidate waiting[32];
    size_t count;
} rfc_choice;

/* Whether this record comes from the chosen sensor. */
bool rfc_choice_accept(rfc_choice *choice, double patience_s, double t, rfc_source source, bool working);

/* Both autopilots give flow as the turn about a body axis that would move the image in the same way. So flying forward
 * looks like pitching up, and flying to the right like rolling to the left. The best quality is 255. */
bool rfc_flow_of_rates(double about_forward_radps, double about_right_radps, double quality, double *sample);

typedef struct {
    double t, roll_radps, pitch_radps;
} rfc_turn;

/* The IMU's latest rates: enough for the longest integration at 500 Hz. */
typedef struct {
    rfc_turn ring[256];
    uint64_t count;
} rfc_turns;

/* Flow that was summed until `t`, rotation included. A sensor without a gyro fills `gyro_rad` with NaN or zeros. */
bool rfc_flow_of_sums(const rfc_turns *turns, double t, double span_s, const double *image_rad, const double *gyro_rad,
                      double quality, double *sample);

/* Follows one downward rangefinder, until it is silent or out of range while another sees the ground. */
typedef struct {
    rfc_choice choice;
    rfc_source beside_flow[32];
    uint64_t beside_count;
    bool has_begun;
} rfc_rangefinders;

/* `limits_m` are the nearest and the farthest distance. An upper limit of zero is one that was not given. */
bool rfc_range_of_reading(rfc_rangefinders *all, double t, rfc_source source, double distance_m, bool valid,
                          const double *limits_m, double *sample);

/* The distance in a report of flow. One that has never been known belongs to no rangefinder. */
bool rfc_range_beside_flow(rfc_rangefinders *all, double t, rfc_source source, double distance_m, double *sample);

typedef enum { RFC_AXES_UNKNOWN, RFC_AXES_NED, RFC_AXES_ENU, RFC_AXES_FRD, RFC_AXES_FLU, RFC_AXES_BODY } rfc_axes;

/* What one message of odometry can tell, in a level frame with y to the right of x. */
typedef struct {
    double position_m[2], velocity_mps[2], yaw_rad;
} rfc_movement;

/* From a position with roll, pitch and yaw. A sender that knows no attitude leaves all three at zero. */
rfc_movement rfc_movement_of_pose(const double *position_m, const double *angles_rad);
rfc_movement rfc_movement_of_speed(const double *velocity_mps);

/* `q` turns the body into `axes`. A part that the sender left at zero, while it filled the other, is unknown. */
rfc_movement rfc_movement_of_both(const double *position_m, const double *q, rfc_axes axes, const double *velocity_mps,
                              rfc_axes twist_axes);

/* Recognises what the daemon feeds the autopilot, by its content. An onboard log names no sender, and on a link a
 * camera's script may use the daemon's component id. */
typedef struct {
    double speed_t, doubted_since_t;
    bool has_speed;
} rfc_own_feed;

bool rfc_feed_is_pose(rfc_own_feed *feed, double t, double down_m, const double *angles_rad);
bool rfc_feed_is_speed(rfc_own_feed *feed, double t, double source_t);
bool rfc_feed_is_odometry(const double *q, double roll_variance);

typedef struct {
    double t;
    double source_t; /* zero if not known */
    double counter;  /* the sender's count of resets */
    double quality;  /* negative if it has lost track */
    rfc_movement movement;
} rfc_odometer_report;

/* Follows one sender until it falls silent, and counts every change of frame. */
typedef struct {
    rfc_choice choice;
    rfc_source sender;
    rfc_odometer_report latest[2];
    uint64_t resets;
    bool has_latest[2], has_begun;
} rfc_odometers;

/* `is_speed` tells apart the messages of a sender that has one for position and one for velocity. */
bool rfc_odometry_of_report(rfc_odometers *all, rfc_source sender, bool is_speed, rfc_odometer_report report,
                            double *sample);

/* All of these sensors on one link, during one boot of the autopilot. The owner adds the IMU's rates to `turns`. */
typedef struct {
    rfc_turns turns;
    rfc_rangefinders rangefinders;
    rfc_odometers odometers;
    rfc_own_feed feed;
    rfc_choice flow_choice;
    double flow_t, flow[3], range_t; /* of the latest samples */
    bool has_flow, has_range, autopilot_has_flow;
} rfc_link_sensors;

/* cffi end */

typedef enum { RFC_RELATIVE_FLOW, RFC_RELATIVE_RANGE, RFC_RELATIVE_ODOMETRY } rfc_relative_kind;

typedef struct {
    struct {
        rfc_relative_kind kind;
        double t, fields[8];
    } samples[2];
    size_t count;
} rfc_relative_found;

/* Each takes any frame of its sender, with the autopilot's time at that place in the stream. `found` starts as zeros. */
void rfc_relative_of_autopilot(rfc_link_sensors *link, const rfc_mav_frame *f, double now, rfc_relative_found *found);
void rfc_relative_of_component(rfc_link_sensors *link, const rfc_mav_frame *f, double now, rfc_relative_found *found);

static inline void rfc_turns_add(rfc_turns *turns, double t, double roll_radps, double pitch_radps)
{
    turns->ring[turns->count++ % (sizeof turns->ring / sizeof turns->ring[0])] = (rfc_turn){t, roll_radps, pitch_radps};
}

#endif
