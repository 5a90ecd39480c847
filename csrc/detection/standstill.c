/* GPS against a vehicle that is disarmed and at rest. */
#include "detection.h"

static rfc_real rfc_standstill_examine(rfc_standstill_test *test, const rfc_fix *fix, rfc_plane slip_mps, bool parked)
{
    /* A receiver that is settling reports walking pace, and its position alone may run for some seconds. */
    const uint32_t step_us = shorter(fix->interval_us, SETTLE_US / 2), limit_us = SETTLE_US + SETTLE_US / 4;
    const bool driven = length(fix->velocity_mps) > 2 * HELD_COURSE_MPS;
    const bool moving = parked && (driven || length(plus(fix->velocity_mps, slip_mps)) > 2 * HELD_COURSE_MPS);
    test->moving_us = moving ? shorter(test->moving_us + (driven ? step_us : step_us / 3), 2 * limit_us)
                             : sooner(test->moving_us, step_us);
    test->moved_m = parked ? plus(test->moved_m, fix->moved_m) : plane(0, 0);
    return (rfc_real)test->moving_us / (rfc_real)limit_us;
}
