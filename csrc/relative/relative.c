/* This folder as one translation unit. */
#include "../mavlink/definitions.h"
#include "../strict_math.h"
#include "relative.h"

#include <math.h>
#include <string.h>

#define ROOM_IN(array) (sizeof(array) / sizeof((array)[0]))
#define UNKNOWN ((double)NAN)

#include "choice.c"

#include "downward.c"
#include "odometry.c"

#include "frames.c"
