/* ArduPlane shows a tailsitter as a multicopter from the end of a back transition to the end of the next forward one.
 * No message says when, so the IMU must tell. Gravity along the nose of a level vehicle shows that view, and a quarter
 * turn that the gyro did not feel changes it. */
#include "parts.h"

enum {
    FORCE_MEMORY_US = 500000,
    LONGEST_STEP_US = 600000, /* over a longer one, a manoeuvre could pass for a change of view */
    FIRST_LOOK_US = 2000000,
    STATE_LAG_US = 1500000, /* EXTENDED_SYS_STATE may tell of a transition this late */
    WAIT_FOR_IMU_US = 500000
};
#define SAME_ATTITUDE MAV_REAL(0.976296007119933) /* the cosine of half of 25 degrees */
#define LEVEL MAV_REAL(0.866025403784439)         /* of 30 degrees */

/* What the monitor accepts. One larger value would stay in the mean force for a minute, or overflow it for good. */
enum { LARGEST_MPS2 = 2000, LARGEST_RADPS = 200, LARGEST_RAD = 7 };

static bool is_within(rfc_real value, rfc_real limit) { return MATH(fabs)(value) <= limit; }

static int64_t apart_us(int64_t a, int64_t b) { return a > b ? a - b : b - a; }

static void quaternion_of(const rfc_real *angles_rad, rfc_real *q)
{
    rfc_real c[3], s[3];
    for (size_t i = 0; i < 3; i++) {
        c[i] = MATH(cos)(angles_rad[i] / 2);
        s[i] = MATH(sin)(angles_rad[i] / 2);
    }
    q[0] = c[0] * c[1] * c[2] + s[0] * s[1] * s[2];
    q[1] = s[0] * c[1] * c[2] - c[0] * s[1] * s[2];
    q[2] = c[0] * s[1] * c[2] + s[0] * c[1] * s[2];
    q[3] = c[0] * c[1] * s[2] - s[0] * s[1] * c[2];
}

/* Turns it about its own right wing. */
static void pitch_by(rfc_real *q, rfc_real angle_rad)
{
    const rfc_real w = q[0], x = q[1], y = q[2], z = q[3], c = MATH(cos)(angle_rad / 2), s = MATH(sin)(angle_rad / 2);
    q[0] = w * c - y * s;
    q[1] = x * c - z * s;
    q[2] = y * c + w * s;
    q[3] = z * c + x * s;
}

void rfc_mav_view_feel(rfc_mav_view *view, int64_t time_us, const rfc_real *imu)
{
    if (!is_within(imu[0], LARGEST_MPS2) || !is_within(imu[2], LARGEST_MPS2) || !is_within(imu[4], LARGEST_RADPS)) {
        return;
    }
    const int64_t step_us = apart_us(time_us, view->imu_us);
    const rfc_real share =
        view->has_imu && step_us < FORCE_MEMORY_US ? (rfc_real)(int32_t)step_us / FORCE_MEMORY_US : 1;
    view->forward_mps2 += share * (imu[0] - view->forward_mps2);
    view->down_mps2 += share * (imu[2] - view->down_mps2);
    view->pitch_radps = imu[4];
    view->imu_us = time_us;
    view->has_imu = true;
}

/* This uses up `view->last`. */
static void follow_step(rfc_mav_view *view, int64_t t, const rfc_real *q)
{
    const int64_t step_us = t - view->last_us;
    if (!view->has_last || step_us <= 0 || step_us > LONGEST_STEP_US) {
        return;
    }
    rfc_real *last = view->last;
    pitch_by(last, view->pitch_radps * (rfc_real)(int32_t)step_us / 1000000 + (view->is_turned ? MAV_PI : -MAV_PI) / 2);
    if (MATH(fabs)(q[0] * last[0] + q[1] * last[1] + q[2] * last[2] + q[3] * last[3]) > SAME_ATTITUDE) {
        view->is_turned = !view->is_turned;
        view->has_stepped = true;
        view->stepped_us = t;
    }
}

/* In a manoeuvre the force can point anywhere, so in flight it counts only where the autopilot agrees. */
static void look_at_force(rfc_mav_view *view, const rfc_real *q, bool is_sure)
{
    const rfc_real forward_g = view->forward_mps2 / MAV_REAL(9.81), up_g = -view->down_mps2 / MAV_REAL(9.81);
    const bool is_level = 1 - 2 * (q[1] * q[1] + q[2] * q[2]) > LEVEL;
    if (view->vtol_state == MAV_VTOL_STATE_FW && !is_sure) {
        view->is_turned = false;
    } else if (is_level && MATH(fabs)(hypotenuse(forward_g, up_g) - 1) < MAV_REAL(0.4)) {
        const bool hovers = view->is_turned || view->vtol_state == MAV_VTOL_STATE_MC;
        if (forward_g > 2 * MATH(fabs)(up_g) && (is_sure || hovers)) {
            view->is_turned = view->is_tailsitter = true;
        } else if (up_g > 2 * MATH(fabs)(forward_g) && (is_sure || !view->is_tailsitter)) {
            view->is_turned = false; /* a plane's step was a glitch */
        }
    }
}

bool rfc_mav_view_undo(rfc_mav_view *view, int64_t time_us, bool armed, rfc_real *angles_rad)
{
    for (size_t i = 0; i < 3; i++) {
        if (!is_within(angles_rad[i], LARGEST_RAD)) {
            return true; /* the monitor counts it */
        }
    }
    const bool is_near = view->has_last && apart_us(time_us, view->last_us) <= FIRST_LOOK_US;
    if (is_near && time_us <= view->last_us) {
        return false; /* repeated or overtaken */
    }
    if (!view->has_last || (view->is_tailsitter && !is_near)) {
        view->first_us = time_us;
    }
    rfc_real q[4];
    quaternion_of(angles_rad, q);
    if (view->has_imu) {
        follow_step(view, time_us, q);
        if (!view->has_stepped || time_us - view->stepped_us > STATE_LAG_US) {
            look_at_force(view, q, !armed || time_us - view->first_us < FIRST_LOOK_US);
        }
    }
    __builtin_memcpy(view->last, q, sizeof q);
    view->last_us = time_us;
    view->has_last = true;
    if (!view->is_turned) {
        return view->has_imu || time_us - view->first_us >= WAIT_FOR_IMU_US;
    }
    pitch_by(q, MAV_PI / 2);
    return rfc_mav_angles_of(q, angles_rad);
}
