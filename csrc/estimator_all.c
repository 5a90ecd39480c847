/* The paper's estimator, rfc_estimator.h, as one translation unit. */
#include "paper/algebra.c"
#include "paper/escape.c"
#include "paper/model.c"
#include "paper/step.c"
