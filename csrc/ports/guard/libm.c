/* The four functions of libm that the reader and the guard call. The C library's take 7 KB of flash.
 *
 * They are good to a few units in the last place for what a sensor can give: angles of a few turns, and powers of a
 * positive number that come out near 1. Any other argument gives some number, in bounded time. */
#include <stdint.h>

float sinf(float angle_rad);
float cosf(float angle_rad);
float atan2f(float y, float x);
float powf(float base, float exponent);

#define HALF_PI 1.57079633f
#define LN_2 0.693147181f

typedef union {
    float value;
    uint32_t bits;
} word;

static int32_t nearest(float x) { return x > -1e9f && x < 1e9f ? (int32_t)(x < 0 ? x - 0.5f : x + 0.5f) : 0; }

static float sine_ahead(float angle_rad, uint32_t quarter_turns)
{
    const int32_t quarters = nearest(angle_rad / HALF_PI);
    /* The first part of the quarter turn has so few bits that its multiples are exact. */
    const float rest = angle_rad - (float)quarters * 1.5703125f - (float)quarters * 4.83826795e-4f;
    const uint32_t quadrant = (uint32_t)quarters + quarter_turns;
    float sum = 1;
    for (int k = quadrant % 2 ? 10 : 9; k > 1; k -= 2) {
        sum = 1 - sum * rest * rest / (float)(k * (k - 1));
    }
    sum *= quadrant % 2 ? 1 : rest;
    return quadrant & 2 ? -sum : sum;
}

float sinf(float angle_rad) { return sine_ahead(angle_rad, 0); }

float cosf(float angle_rad) { return sine_ahead(angle_rad, 1); }

/* x + s x^3 / 3 + x^5 / 5 + s x^7 / 7 ...: the inverse tangent with s = -1, and the hyperbolic one with s = 1. */
static float odd_series(float x, float sign)
{
    float sum = 0;
    for (int k = 17; k > 0; k -= 2) {
        sum = 1 / (float)k + sum * sign * x * x;
    }
    return sum * x;
}

float atan2f(float y, float x)
{
    const float a = __builtin_fabsf(y), b = __builtin_fabsf(x);
    const float ratio = a > b ? b / a : b > 0 ? a / b : 0;
    float angle =
        ratio > 0.414213562f ? HALF_PI / 2 + odd_series((ratio - 1) / (ratio + 1), -1) : odd_series(ratio, -1);
    angle = a > b ? HALF_PI - angle : angle;
    angle = x < 0 ? 2 * HALF_PI - angle : angle;
    return y < 0 ? -angle : angle;
}

float powf(float base, float exponent)
{
    /* The base is 2^octaves times a number between the square roots of a half and of two. */
    const uint32_t bits = (word){.value = base}.bits;
    const int32_t octaves = (int32_t)((bits + 0x004AFB0Du) >> 23) - 127;
    const float near_one = (word){.bits = bits - ((uint32_t)octaves << 23)}.value;
    const float power = exponent * ((float)octaves * LN_2 + 2 * odd_series((near_one - 1) / (near_one + 1), 1));
    const int32_t doublings = nearest(power / LN_2);
    const float rest = power - (float)doublings * LN_2;
    float sum = 1;
    for (int k = 8; k > 0; k--) {
        sum = 1 + sum * rest / (float)k;
    }
    return sum * (word){.bits = (uint32_t)(doublings + 127) << 23}.value;
}
