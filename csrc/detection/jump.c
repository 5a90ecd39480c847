/* GPS against itself: between two fixes, the position must move as the velocity says. What is left is the step. */
#include "detection.h"

static rfc_real rfc_jump_limit_m(const rfc_fix *fix)
{
    return root(square(JUMP_M * fix->scatter) + fix->timing_variance + fix->unseen_variance);
}

static rfc_real rfc_jump_test(const rfc_fix *fix, rfc_plane slip_m)
{
    /* A step that takes back earlier slip is a receiver correcting itself. */
    const rfc_plane left_m = plus(fix->step_m, slip_m);
    return length(4 * power(left_m) < power(fix->step_m) ? left_m : fix->step_m) / rfc_jump_limit_m(fix);
}
