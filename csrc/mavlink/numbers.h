/* Arithmetic in the precision of the build. */
#ifndef RFC_MAVLINK_NUMBERS_H
#define RFC_MAVLINK_NUMBERS_H

#include "../strict_math.h"

#ifdef RFC_DOUBLE
#define MAV_REAL(literal) literal
#define MATH(function) __builtin_##function
#else
#define MAV_REAL(literal) literal##f
#define MATH(function) __builtin_##function##f
#endif

#define MAV_PI MAV_REAL(3.14159265358979324)
#define ROOM_IN(array) (sizeof(array) / sizeof((array)[0]))

#endif
