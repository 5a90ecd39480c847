/* What the reader remembers. Each struct belongs to the file of its name. */
#ifndef RFC_MAVLINK_STATE_H
#define RFC_MAVLINK_STATE_H

#include "../rfc_types.h"

/* Before any time, and still far from overflow. */
#define RFC_MAV_NEVER (-(INT64_C(1) << 61))

/* cffi begin */

enum {
    RFC_MAV_LATE_US = 2000000, /* how far a stamp may lie behind the newest, as that of a packet that was overtaken */
    RFC_MAV_LEAP_US = 5000000  /* a longer step ahead is a stray, so that one bad stamp cannot make all data late */
};

/* Follows time_boot_ms, the one stamp that means the same in every firmware. */
typedef struct {
    int64_t now_us;       /* the latest time that any sample has shown; negative before the first */
    int64_t reference_us; /* the latest time_boot_ms */
    int64_t wraps_us;     /* what its wraps have added */
    int64_t stray_us;     /* the last stamp that did not fit */
    uint8_t strays;       /* in a row, up to 255. Meanwhile a message without a stamp cannot be given a time */
} rfc_mav_clock;

/* Maps an IMU's time_usec onto that clock. */
typedef struct {
    int64_t offset_us, last_stamp_us, last_reference_us;
    uint8_t misfits;
    bool has_offset, is_exact, awaits_reference;
} rfc_mav_fine_clock;

typedef struct {
    int64_t latest_us;
    uint32_t count; /* since the last review */
    uint16_t name;  /* the rank of the message, then the sensor's instance; lower is better, and 0 is no stream */
} rfc_mav_imu_stream;

typedef struct {
    rfc_mav_fine_clock highres_clock, raw_clock;
    rfc_mav_imu_stream streams[8];
    int64_t last_us, review_us;
    uint16_t chosen;
    uint8_t passed_over;
} rfc_mav_imu;

/* Starts as zeros. */
typedef struct {
    int64_t imu_us, last_us, first_us, stepped_us;
    rfc_real last[4];
    rfc_real forward_mps2, down_mps2, pitch_radps;
    uint8_t vtol_state; /* a value of MAV_VTOL_STATE, which the owner sets */
    bool has_imu, has_last, has_stepped, is_turned, is_tailsitter;
} rfc_mav_view;

typedef struct {
    rfc_mav_view view;
    int64_t last_us;
    uint8_t quaternions, angles_since;
    bool is_arduplane;
} rfc_mav_attitude;

/* One GPS_RAW_INT or GPS2_RAW. */
typedef struct {
    uint64_t stamp;
    uint32_t identity; /* of its frame */
    int32_t lat_e7, lon_e7, altitude_mm;
    uint32_t accuracy_mm;
    uint16_t hdop_e2, speed_cmps, course_cdeg;
    uint8_t fix_type, satellites;
} rfc_mav_report;

typedef struct {
    rfc_mav_report last, held;
    int64_t fix_us, no_fix_us, on_boot_clock_us, held_us;
    uint32_t recent[16];
    uint8_t next_recent;
    bool is_fitted, is_holding;
} rfc_mav_receiver;

typedef struct {
    rfc_mav_receiver receivers[2];
    int64_t spoofed_until_us; /* the owner sets it: until then, fixes carry the receiver's suspicion */
} rfc_mav_gps;

typedef struct {
    int64_t pressure_us, baro_us, airspeed_us;
    rfc_real altitude_m, pitot_pa, offset_pa;
    rfc_real offsets_pa[15];
    uint8_t offsets, next_offset;
    bool has_pitot, sends_pitot, offset_is_read;
} rfc_mav_air;

typedef struct {
    int64_t extended_us;
    rfc_airborne active, in_air; /* by the heartbeat, and by the extended state */
    uint8_t type, vtol_state;
    bool armed, speaks_version_1, is_vtol, seen_standby;
    bool has_wing; /* by its type or by what it has done. With Q_MAV_TYPE, a QuadPlane may call itself anything */
} rfc_mav_vehicle;

/* All that a reboot ends. */
typedef struct {
    rfc_mav_clock clock;
    rfc_mav_imu imu;
    rfc_mav_attitude attitude;
    rfc_mav_gps gps;
    rfc_mav_air air;
    int64_t loss_us;  /* the clock when a frame was last found missing */
    int64_t first_us; /* of the first sample */
    uint8_t told;     /* the last sample of the vehicle, in short; 0 before the first */
} rfc_mav_boot;

/* cffi end */

#endif
