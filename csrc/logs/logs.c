/* This folder as one translation unit. */
#include "../mavlink/definitions.h"
#include "../mavlink/numbers.h"
#include "logs.h"

/* Only its rows are needed here. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-function"
#include "../binding/monitor.h"
#pragma GCC diagnostic pop

#include <math.h>
#include <string.h>

#include "scanner.c"

#include "rows.c"

#include "ardupilot.c"
#include "px4.c"

#include "timeline.c"
