/* Private: the geometric types of the monitor's state. */
#ifndef RFC_MONITOR_GEOMETRY_H
#define RFC_MONITOR_GEOMETRY_H

#include "../rfc_types.h"

/* cffi begin */

/* A horizontal vector, used as the complex number north + i east. Multiplying by a unit one turns clockwise. */
typedef struct {
    rfc_real n, e;
} rfc_plane;

typedef struct {
    rfc_real x, y, z;
} rfc_vector;

typedef struct {
    rfc_real w;
    rfc_vector v;
} rfc_quaternion;

/* cffi end */

#endif
