/* Scalar, plane and space arithmetic for the monitor. It needs nothing of libm but the square root. */
#ifndef RFC_MONITOR_ARITHMETIC_H
#define RFC_MONITOR_ARITHMETIC_H

#include "../strict_math.h"
#include "geometry.h"

#ifdef RFC_DOUBLE
#define REAL(literal) literal
#define root __builtin_sqrt
#define absolute __builtin_fabs
#else
#define REAL(literal) literal##f
#define root __builtin_sqrtf
#define absolute __builtin_fabsf
#endif

/* For helpers of which a call is smaller than a copy. It is slower too, so only a build for size makes one. */
#ifdef __OPTIMIZE_SIZE__
#define SHARED static __attribute__((noinline, unused))
#else
#define SHARED static inline
#endif

#define GRAVITY_MPS2 REAL(9.80665)
#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define PI REAL(3.14159265358979324)

INLINE rfc_real square(rfc_real a) { return a * a; }
SHARED rfc_real least(rfc_real a, rfc_real b) { return a < b ? a : b; }
SHARED rfc_real most(rfc_real a, rfc_real b) { return a > b ? a : b; }
SHARED rfc_real clamp(rfc_real a, rfc_real low, rfc_real high) { return least(most(a, low), high); }

/* The weight of a new value in a running mean that remembers `memory_s`. Below 1 for any step. */
INLINE rfc_real weight(rfc_real step_s, rfc_real memory_s) { return step_s / (step_s + memory_s); }
INLINE rfc_real towards(rfc_real a, rfc_real b, rfc_real share) { return a + (b - a) * share; }

/* Durations are whole microseconds. They stop at FOREVER_US, by when every bound is beyond any tolerance. */
#define FOREVER_US UINT32_C(1000000000)
INLINE uint32_t shorter(uint32_t a_us, uint32_t b_us) { return a_us < b_us ? a_us : b_us; }
SHARED uint32_t later(uint32_t a_us, uint32_t step_us) { return shorter(a_us + step_us, FOREVER_US); }
SHARED uint32_t sooner(uint32_t a_us, uint32_t step_us) { return a_us - shorter(a_us, step_us); }
SHARED rfc_real seconds(uint32_t duration_us) { return (rfc_real)duration_us * REAL(1e-6); }

INLINE rfc_plane plane(rfc_real n, rfc_real e) { return (rfc_plane){n, e}; }
INLINE rfc_plane plus(rfc_plane a, rfc_plane b) { return plane(a.n + b.n, a.e + b.e); }
INLINE rfc_plane minus(rfc_plane a, rfc_plane b) { return plane(a.n - b.n, a.e - b.e); }
INLINE rfc_plane scaled(rfc_plane a, rfc_real s) { return plane(a.n * s, a.e * s); }
INLINE rfc_plane conjugate(rfc_plane a) { return plane(a.n, -a.e); }
INLINE rfc_real inner(rfc_plane a, rfc_plane b) { return a.n * b.n + a.e * b.e; }
INLINE rfc_real power(rfc_plane a) { return inner(a, a); }
INLINE rfc_real length(rfc_plane a) { return root(power(a)); }
INLINE rfc_plane blend(rfc_plane a, rfc_plane b, rfc_real share) { return plus(a, scaled(minus(b, a), share)); }

/* Sums and running means, in place. What is called takes scalars, since GCC also copies a struct to the stack. */
SHARED void add_parts(rfc_plane *sum, rfc_real n, rfc_real e) { *sum = plus(*sum, plane(n, e)); }
INLINE void add_to(rfc_plane *sum, rfc_plane a) { add_parts(sum, a.n, a.e); }
INLINE void take_from(rfc_plane *sum, rfc_plane a) { add_parts(sum, -a.n, -a.e); }

SHARED void blend_parts(rfc_plane *mean, rfc_real n, rfc_real e, rfc_real share)
{
    *mean = blend(*mean, plane(n, e), share);
}

INLINE void blend_in(rfc_plane *mean, rfc_plane a, rfc_real share) { blend_parts(mean, a.n, a.e, share); }

/* The complex product: `a` turned by the bearing of `b`, and scaled by its length. */
INLINE rfc_plane turned(rfc_plane a, rfc_plane b)
{
    return plane(a.n * b.n - a.e * b.e, a.n * b.e + a.e * b.n);
}

SHARED rfc_plane shortened(rfc_plane a, rfc_real longest)
{
    return power(a) > square(longest) ? scaled(a, longest / length(a)) : a;
}

INLINE rfc_vector xyz(rfc_real x, rfc_real y, rfc_real z) { return (rfc_vector){x, y, z}; }
INLINE rfc_vector stretched(rfc_vector a, rfc_real s) { return xyz(a.x * s, a.y * s, a.z * s); }
INLINE rfc_real vector_power(rfc_vector a) { return a.x * a.x + a.y * a.y + a.z * a.z; }

/* a + s b */
INLINE rfc_vector moved(rfc_vector a, rfc_vector b, rfc_real s)
{
    return xyz(a.x + b.x * s, a.y + b.y * s, a.z + b.z * s);
}

INLINE rfc_vector mixed(rfc_vector a, rfc_vector b, rfc_real share) { return moved(a, moved(b, a, -1), share); }
INLINE rfc_plane horizontal(rfc_vector a) { return plane(a.x, a.y); }

/* The unit vector at a bearing of at most 4 rad: (cos, sin). */
static inline rfc_plane rfc_bearing(rfc_real angle_rad);

static rfc_quaternion rfc_quaternion_product(rfc_quaternion a, rfc_quaternion b);
static rfc_quaternion rfc_quaternion_of_euler(rfc_real roll_rad, rfc_real pitch_rad, rfc_real yaw_rad);
/* The rotation about `turn_rad` by its length. Accurate for small turns, and a unit quaternion for any. */
static rfc_quaternion rfc_quaternion_of_turn(rfc_vector turn_rad);
SHARED rfc_quaternion rfc_quaternion_normalized(rfc_quaternion q);
static inline rfc_vector rfc_rotated(rfc_quaternion q, rfc_vector a);
/* The earth's down axis in the body's axes. */
SHARED rfc_vector rfc_down_in_body(const rfc_quaternion *body_to_earth);

INLINE rfc_quaternion inverse(rfc_quaternion q) { return (rfc_quaternion){q.w, stretched(q.v, -1)}; }

#endif
