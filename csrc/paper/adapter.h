/* Runs the paper's estimator on the monitor's samples. */
#ifndef RFC_PAPER_ADAPTER_H
#define RFC_PAPER_ADAPTER_H

#include "../navigation/navigation.h"

static void rfc_paper_place(rfc_paper *paper, const rfc_outlook *where);
static void rfc_paper_shift(rfc_paper *paper, rfc_plane by_m);
static void rfc_paper_pass(rfc_paper *paper, const rfc_motion *motion);
/* Returns the CUSUM over its threshold. */
static rfc_real rfc_paper_fix(rfc_paper *paper, const rfc_motion *unstepped, const rfc_fix *fix);
static void rfc_paper_look(const rfc_paper *paper, const rfc_motion *unstepped, rfc_outlook *now);
static rfc_real rfc_paper_radius_m(const rfc_outlook *now);
static rfc_real rfc_paper_escape_s(const rfc_paper *paper, rfc_real tolerance_m);

#endif
