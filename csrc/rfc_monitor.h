#ifndef RFC_MONITOR_H
#define RFC_MONITOR_H

#include "rfc_types.h"

#endif
