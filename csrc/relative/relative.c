/* This folder as one translation unit. */
#include "../mavlink/definitions.h"
#include "../mavlink/numbers.h"
#include "relative.h"

#include <math.h>
#include <string.h>

#define UNKNOWN ((double)NAN)

#include "choice.c"

#include "downward.c"
#include "odometry.c"

#include "frames.c"
