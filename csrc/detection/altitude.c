/* GPS against the barometer: a step in one altitude that the other does not show. */
#include "detection.h"

static void rfc_altitude_restart(rfc_altitude_test *test) { test->has_offset = false; }

static rfc_real rfc_altitude_examine(rfc_altitude_test *test, const rfc_fix *fix, const rfc_barometer *barometer)
{
    if (!fix->has_altitude || !rfc_barometer_current(barometer)) {
        return 0;
    }
    const rfc_real offset_m = fix->altitude_m - barometer->altitude_m;
    if (!test->has_offset) {
        *test = (rfc_altitude_test){offset_m, true};
    }
    const rfc_real ratio = absolute(offset_m - test->offset_m) / (3 * AIRFLOW_M);
    test->offset_m = towards(test->offset_m, offset_m, ratio < 1 ? weight(seconds(fix->interval_us), RECENT_S) : 0);
    return ratio;
}
