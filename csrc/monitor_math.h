/* Scalar, plane and space arithmetic for the monitor. It needs nothing of libm but the square root. */
#ifndef RFC_MONITOR_MATH_H
#define RFC_MONITOR_MATH_H

#include "monitor_state.h"
#include "strict_math.h"

#ifdef RFC_DOUBLE
#define REAL(literal) literal
#define root __builtin_sqrt
#else
#define REAL(literal) literal##f
#define root __builtin_sqrtf
#endif

#define GRAVITY_MPS2 REAL(9.80665)
#define PI REAL(3.14159265358979324)

static inline rfc_real square(rfc_real a) { return a * a; }
static inline rfc_real least(rfc_real a, rfc_real b) { return a < b ? a : b; }
static inline rfc_real most(rfc_real a, rfc_real b) { return a > b ? a : b; }
static inline rfc_real absolute(rfc_real a) { return a < 0 ? -a : a; }
static inline rfc_real clamp(rfc_real a, rfc_real low, rfc_real high) { return least(most(a, low), high); }

/* The weight of a new value in a running mean that remembers `memory_s`. Below 1 for any step. */
static inline rfc_real weight(rfc_real step_s, rfc_real memory_s) { return step_s / (step_s + memory_s); }
static inline rfc_real towards(rfc_real a, rfc_real b, rfc_real share) { return a + (b - a) * share; }

static inline rfc_plane plane(rfc_real n, rfc_real e) { return (rfc_plane){n, e}; }
static inline rfc_plane plus(rfc_plane a, rfc_plane b) { return plane(a.n + b.n, a.e + b.e); }
static inline rfc_plane minus(rfc_plane a, rfc_plane b) { return plane(a.n - b.n, a.e - b.e); }
static inline rfc_plane scaled(rfc_plane a, rfc_real s) { return plane(a.n * s, a.e * s); }
static inline rfc_plane conjugate(rfc_plane a) { return plane(a.n, -a.e); }
static inline rfc_plane times(rfc_plane a, rfc_plane b) { return plane(a.n * b.n - a.e * b.e, a.n * b.e + a.e * b.n); }
static inline rfc_real dot(rfc_plane a, rfc_plane b) { return a.n * b.n + a.e * b.e; }
static inline rfc_real power(rfc_plane a) { return dot(a, a); }
static inline rfc_real length(rfc_plane a) { return root(power(a)); }
static inline rfc_plane blend(rfc_plane a, rfc_plane b, rfc_real share) { return plus(a, scaled(minus(b, a), share)); }

static inline rfc_plane shortened(rfc_plane a, rfc_real longest)
{
    return power(a) > square(longest) ? scaled(a, longest / length(a)) : a;
}

static inline rfc_vector vector(rfc_real x, rfc_real y, rfc_real z) { return (rfc_vector){x, y, z}; }
static inline rfc_vector stretched(rfc_vector a, rfc_real s) { return vector(a.x * s, a.y * s, a.z * s); }
static inline rfc_real vector_power(rfc_vector a) { return a.x * a.x + a.y * a.y + a.z * a.z; }

/* a + s b */
static inline rfc_vector moved(rfc_vector a, rfc_vector b, rfc_real s)
{
    return vector(a.x + b.x * s, a.y + b.y * s, a.z + b.z * s);
}

/* The unit vector at a bearing of at most 4 rad: (cos, sin). */
rfc_plane rfc_bearing(rfc_real angle_rad);

rfc_quaternion rfc_quaternion_product(rfc_quaternion a, rfc_quaternion b);
rfc_quaternion rfc_quaternion_of_euler(rfc_real roll_rad, rfc_real pitch_rad, rfc_real yaw_rad);
/* The rotation about `turn_rad` by its length. Accurate for small turns, and a unit quaternion for any. */
rfc_quaternion rfc_quaternion_of_turn(rfc_vector turn_rad);
rfc_quaternion rfc_quaternion_normalized(rfc_quaternion q);
rfc_vector rfc_rotated(rfc_quaternion q, rfc_vector a);

static inline rfc_quaternion inverse(rfc_quaternion q) { return (rfc_quaternion){q.w, stretched(q.v, -1)}; }

#endif
