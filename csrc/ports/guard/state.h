/* What the guard remembers. Each struct belongs to the file of its name. */
#ifndef RFC_GUARD_STATE_H
#define RFC_GUARD_STATE_H

#include "mavlink/reader.h"

typedef struct {
    rfc_monitor_config monitor;
    int64_t stale_after_us;
    uint32_t baud;
    uint8_t system; /* 0: the first whose heartbeat arrives */
} guard_settings;

typedef struct {
    uint8_t system, sequence;
    bool version_1;
} guard_sender;

/* Another timeline than the reader's. */
typedef struct {
    int64_t first_us, last_us;
    uint8_t stamps;
} guard_rival;

typedef struct {
    int64_t state_us, mitigated_until_us, detected_until_us;
    uint8_t told;
} guard_flag;

enum { SPOOFING, JAMMING, THREATS };

typedef struct {
    guard_flag flags[THREATS];
} guard_interference;

enum {
    STREAM_HIGHRES_IMU,
    STREAM_SCALED_IMU,
    STREAM_RAW_IMU,
    STREAM_ATTITUDE,
    STREAM_GPS,
    STREAM_PRESSURE,
    STREAM_LANDED,
    STREAM_INTEGRITY,
    STREAM_HEALTH,
    STREAM_AIRSPEED,
    STREAM_SECOND_GPS, /* from here on, the sensor may not be fitted */
    STREAM_QUATERNION,
    STREAMS
};

typedef struct {
    int64_t window_us, window_wall_us, last_us, progress_wall_us;
    uint32_t counts[STREAMS];
    uint8_t rates_hz[STREAMS]; /* 0: not asked for, or an IMU's */
    uint8_t tries[STREAMS];
    bool is_fitted[STREAMS];
    const char *slow_name;
    uint32_t slow_hz;
    uint8_t component, firmware;
    uint8_t first_imu, last_imu, best_imu_hz, imu_hz;
    uint8_t failed_rounds, refusals, offset_tries;
    bool has_wing, link_works, is_acknowledged, is_accepted, told_unanswered, told_slow;
} guard_streams;

typedef struct {
    int32_t lat_e7, lon_e7;
    bool is_known;
} guard_place;

typedef struct {
    int64_t position_us, apart_us, asked_us, told_us;
    guard_place position;
    rfc_sensor false_receiver; /* 0: neither */
} guard_misled;

typedef struct {
    int64_t time_us, wall_us;
} guard_period;

typedef enum { FIT_FOR_NOTHING, FIT_FOR_WAY_HOME, FIT_FOR_LANDING } guard_fitness;

typedef struct {
    guard_period values, heartbeat, directions, reminder;
    int64_t told_us, allowance_us, allowance_wall_us;
    rfc_real told_escape_s;
    guard_place home;
    rfc_mode shown_mode;
    rfc_cause shown_cause;
    guard_fitness told_fitness;
    bool is_guiding;
} guard_publisher;

typedef struct {
    int64_t fresh_us, fresh_wall_us;
    bool is_stale;
    rfc_monitor monitor, forecast;
} guard_watch;

typedef struct {
    guard_settings settings;
    int64_t wall_us, step_us, call_out_wall_us;
    rfc_monitor_status status; /* what was last reported */
    guard_sender sender;
    guard_rival rival;
    guard_interference interference;
    guard_streams streams;
    guard_misled misled;
    guard_publisher publisher;
    rfc_mav_reader reader;
    rfc_mav_framer framer;
    guard_watch watch;
} guard;

#endif
