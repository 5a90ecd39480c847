#ifndef RFC_ESTIMATOR_H
#define RFC_ESTIMATOR_H

#include "rfc_types.h"

#endif
