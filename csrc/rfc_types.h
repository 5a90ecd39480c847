/* The number type and the result codes that every part of the core shares. */
#ifndef RFC_TYPES_H
#define RFC_TYPES_H

#include <stdbool.h>
#include <stdint.h>

/* Define RFC_DOUBLE for every file that includes these headers, or for none. */
#ifdef RFC_DOUBLE
typedef double rfc_real;
#else
typedef float rfc_real;
#endif

/* cffi begin */

/* A call that returns anything but RFC_OK has changed nothing. */
typedef enum {
    RFC_OK = 0,
    RFC_NOT_FINITE = 1,   /* an input, or a result computed from it, is NaN or infinite */
    RFC_SINGULAR = 2,     /* a covariance is not positive definite */
    RFC_OUT_OF_RANGE = 3, /* an argument is outside its documented range */
    RFC_OUT_OF_ORDER = 4  /* a sample is not newer than the last of its kind */
} rfc_result;

typedef enum {
    RFC_MODE_INITIALIZING = 0,
    RFC_MODE_NORMAL = 1,
    RFC_MODE_EMERGENCY = 2
} rfc_mode;

/* cffi end */

#endif
