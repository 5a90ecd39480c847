/* The top level. Only the files of this folder see the whole monitor, and they change a part only by calling it. */
#ifndef RFC_MONITOR_MONITOR_H
#define RFC_MONITOR_MONITOR_H

#include "../trust/trust.h"

#ifdef RFC_NO_PAPER
#define WITH_PAPER(m, statement)
#else
#include "../paper/adapter.h"
/* Under the paper's rules, does this and returns. */
#define WITH_PAPER(m, statement)                                                                                       \
    if ((m)->settings.paper_rules) {                                                                                   \
        statement;                                                                                                     \
        return;                                                                                                        \
    }
#endif

#include "optional.h"

static inline bool coasting(const rfc_monitor *m) { return rfc_machine_coasting(&m->machine); }

/* time.c */
static void warn(rfc_monitor *m, uint32_t events);
static void restart_following(rfc_monitor *m);
static inline void conclude(rfc_monitor *m, rfc_finding finding, rfc_test test);
static bool imu_set_aside(const rfc_monitor *m);
SHARED bool imu_silent(const rfc_monitor *m);
static void pass_time(rfc_monitor *m, uint64_t time_us);
static void notice_silence(rfc_monitor *m);
static void review_vehicle(rfc_monitor *m);
static void renew_witnesses(rfc_monitor *m, bool all);
static void step_estimate(rfc_monitor *m);
/* No call steps more than one filter, which bounds its cost. The estimate steps if `due_us` has passed. */
static void step_one_filter(rfc_monitor *m, uint32_t due_us);
static void shift_estimate(rfc_monitor *m, rfc_plane by_m);
static void follow_frame(rfc_monitor *m);

/* fix.c */
static void place_estimate(rfc_monitor *m, const rfc_outlook *where);
/* Believes the latest fix of the receiver in use, and starts every test anew. */
static void adopt_position(rfc_monitor *m, rfc_plane velocity_mps, rfc_real velocity_variance);
static void adopt_gps(rfc_monitor *m);
static void resume_from(rfc_monitor *m, const rfc_monitor_status *saved);
static bool imu_can_test(const rfc_monitor *m);
static void measure_fix(rfc_monitor *m, rfc_receiver *receiver, const rfc_gps *report, uint32_t age_us,
                        rfc_outlook *expected, rfc_fix *fix);
static void take_fix(rfc_monitor *m, const rfc_gps *report, uint32_t age_us);

/* status.c */
SHARED void look_now(const rfc_monitor *m, rfc_outlook *now);
SHARED rfc_real timing_s(const rfc_monitor *m);
static rfc_real escape_on_imu(const rfc_monitor *m);
/* A step may claim less than the status has shown meanwhile. */
static void keep_bound(rfc_monitor *m);
static void update_bound(rfc_monitor *m, uint32_t step_us);

#endif
