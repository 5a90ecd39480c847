/* Where the parts that a firmware may leave out join the rest. Left out, each of these does nothing. */
#ifndef RFC_MONITOR_OPTIONAL_H
#define RFC_MONITOR_OPTIONAL_H

#ifdef RFC_NO_EXTRA_SENSORS
#define WITH_EXTRA(statement)
#define EXTRA_OR(value, otherwise) (otherwise)
#else
#include "../trust/standing.h"
#define WITH_EXTRA(statement) statement
#define EXTRA_OR(value, otherwise) (value)

/* odometers.c */
static void pass_odometers(rfc_monitor *m, uint32_t step_us);
static void turn_odometers(rfc_monitor *m, const rfc_correction *correction);
static void step_odometers(rfc_monitor *m, const rfc_motion *motion);
static void restart_odometers(rfc_monitor *m);
/* Returns whether one is healthy, and then raises `escape_s` to what it gives. */
static bool odometer_escape(const rfc_monitor *m, rfc_real *escape_s);
static void test_against_odometers(rfc_monitor *m, rfc_suspicion *suspicion);
static rfc_real hear_against_odometers(rfc_monitor *m, const rfc_fix *fix, rfc_plane expected_mps);
static void fall_back_on_odometer(rfc_monitor *m, rfc_test test);
static bool odometer_bears_out_gps(const rfc_monitor *m);
static void read_odometers(const rfc_monitor *m, rfc_sensor_status *sensors);

/* receivers.c */
static void pass_spare(rfc_monitor *m, uint32_t step_us);
static void take_spare_fix(rfc_monitor *m, const rfc_gps *report, uint32_t age_us);
static bool spare_takes_over(rfc_monitor *m, const rfc_fix *fix);
static rfc_real review_spare(rfc_monitor *m);
static void read_spare(const rfc_monitor *m, rfc_sensor_status *sensors);

/* extra_api.c */
static rfc_result take_either_report(rfc_monitor *m, uint8_t number, uint64_t time_us, const rfc_gps *gps);
#endif

/* Only for ports/guard, which has the second receiver but never calls rfc_monitor_flow or rfc_monitor_odometry. */
#ifdef RFC_NO_ODOMETERS
#define WITH_ODOMETERS(condition) false
#else
#define WITH_ODOMETERS(condition) (condition)
#endif

#ifdef RFC_NO_CALIBRATION
#define WITH_CALIBRATION(statement)
#define STORED_FLOW_SCALE(m) 0
#else
#define WITH_CALIBRATION(statement) statement
#define STORED_FLOW_SCALE(m) (calibration_fits(m) ? (m)->memory.given.flow_scale : 0)

/* calibration.c */
static bool calibration_fits(const rfc_monitor *m);
static void apply_calibration(rfc_monitor *m);
static void review_calibration(rfc_monitor *m, uint32_t step_us);
#endif

#endif
