/* The work that is done for every record of an onboard log. Internal, and for the `double` Python extension only.
 *
 *     bytes -> scanner -> records -> ardupilot or px4 -> rows -> timeline -> rows in time order
 *
 * The owner reads the log's own descriptions of its messages, and tells the scanner what each field means. So nothing
 * here knows a name or a firmware's version. Every struct starts as zeros, and no call allocates. The time of a call is
 * linear in its input, whatever that holds. */
#ifndef RFC_LOGS_H
#define RFC_LOGS_H

#include "../mavlink/reader.h"
#include "../relative/relative.h"

/* cffi begin */

enum { RFC_LOG_VALUES = 20, RFC_LOG_RUN = 1024 };

/* A message that is used. Its values are the time, the sensor's instance, and those that are listed beside its role. */
typedef struct {
    uint8_t role;
    bool is_stand_in;
    uint32_t present; /* a bit for each value that the message has; the others hold a default */
    double values[RFC_LOG_VALUES];
} rfc_log_record;

typedef struct {
    double divisor;
    uint16_t at;  /* in the message's body */
    uint8_t slot; /* among the values */
    char code;    /* of a number, as in Python's struct module */
} rfc_log_column;

typedef struct {
    rfc_log_record blank;
    rfc_log_column columns[RFC_LOG_VALUES];
    size_t count;
} rfc_log_layout;

void rfc_log_decode(const rfc_log_layout *layout, const char *body, size_t size, rfc_log_record *record);

/* A type of DataFlash, or a subscription of ULog. */
typedef struct {
    const rfc_log_layout *layout; /* NULL if it makes no record */
    uint16_t shortest, too_long;  /* its lengths; zero until it is described */
    bool is_for_owner;
} rfc_log_type;

typedef struct {
    rfc_log_type types[65536];
    rfc_log_record records[RFC_LOG_RUN];
    size_t count;   /* of the records that the last call found */
    size_t at;      /* where to go on, which may be beyond the data */
    size_t message; /* where the owner's message begins; it ends at `at` */
    uint64_t skipped_bytes, dropouts;
    bool
        is_out_of_step; /* of ULog. To refuse a message, the owner sets it and goes back to the message's second byte */
} rfc_log_scanner;

typedef enum { RFC_LOG_NEEDS_DATA, RFC_LOG_FULL, RFC_LOG_FOR_OWNER } rfc_log_stop;
enum { RFC_ULOG_TOO_LONG = 0x2800 }; /* pyulog takes anything above 10,000 bytes for damage */

/* Neither format has checksums, so a message counts only if another begins where it ends. */
rfc_log_stop rfc_log_scan_dataflash(rfc_log_scanner *scanner, const char *data, size_t size, bool is_last);
rfc_log_stop rfc_log_scan_ulog(rfc_log_scanner *scanner, const char *data, size_t size, bool is_last);

/* As rfc_row. A record makes at most three. Calls add to them, and the owner empties them. */
typedef struct {
    double rows[3072][12];
    size_t count;
} rfc_log_rows;

/* Turns a log's scattered news of the vehicle into something like a heartbeat. */
typedef struct {
    rfc_vehicle_kind kind;
    rfc_airborne airborne;
    bool
        is_disarmed; /* both autopilots start a log on arming by default, so it is armed until the log says otherwise */
    bool has_told;
    double told[4];
} rfc_log_vehicle;

/* The values of each role. Their time is in seconds, and angles are in degrees. */
enum {
    RFC_AP_IMU,          /* force (3), rate (3), the gyro works, the accelerometer works */
    RFC_AP_GYRO,         /* rate (3) */
    RFC_AP_FORCE,        /* force (3) */
    RFC_AP_ATTITUDE,     /* roll, pitch, yaw */
    RFC_AP_GPS,          /* status, latitude, longitude, altitude, speed, course, satellites, HDOP, time of week */
    RFC_AP_GPS_ACCURACY, /* metres */
    RFC_AP_PRESSURE,     /* pascals, it works */
    RFC_AP_ALTITUDE,     /* metres */
    RFC_AP_AIRSPEED,     /* m/s, it works, it is used */
    RFC_AP_FLOW,         /* the image's rates (2), the body's rates (2), quality */
    RFC_AP_RANGE,        /* signal; then distance, status and orientation; then those of a second sensor */
    RFC_AP_POSE,         /* the sender's time, its resets, quality, position (3), roll, pitch, yaw */
    RFC_AP_SPEED,        /* the sender's time, its resets, quality, velocity (2) */
    RFC_AP_LIFT          /* the state of a transition */
};

typedef struct {
    /* The owner keeps these up to date, from the messages that are its own. */
    rfc_log_vehicle vehicle;
    uint32_t mav_type;
    bool is_quadplane, is_tailsitter, is_in_hover_mode, ignores_airspeed, logs_from_boot, knows_arming;
    double range_limits_m[2][2];
    double spoofed_until_t;

    /* It may read these. */
    double now_t; /* a record without a time takes that of the one before */
    bool has_time, has_sensors, holds_fix;

    rfc_choice imu, attitude, baro, airspeed;
    rfc_rangefinders rangefinders;
    rfc_odometers odometers;
    rfc_own_feed feed;
    rfc_mav_view view;
    double rates_radps[16][3];
    double fix[12], last_fixes[2][3];
    double altitude_m, on_wing_s, report_t;
    size_t fix_receiver;
    bool has_rates[16], has_fixed[2];
} rfc_log_ardupilot;

/* Returns how many records it took: all, if there is room for their rows. */
size_t rfc_ardupilot_translate(rfc_log_ardupilot *log, const rfc_log_record *records, size_t count, rfc_log_rows *rows);

/* A fix is held back for the accuracy that the next record may add. */
void rfc_ardupilot_release_fix(rfc_log_ardupilot *log, rfc_log_rows *rows);

/* Tell of the vehicle now, and not with the next record of a sensor. */
void rfc_ardupilot_report(rfc_log_ardupilot *log, rfc_log_rows *rows);

/* The values of each role, after a first one: when the sensor was read. Both times are in microseconds. */
enum {
    RFC_PX4_IMU,      /* force (3), rate (3), the accelerometer's lag */
    RFC_PX4_ATTITUDE, /* quaternion (4) */
    /* Spoofing, jamming, those two can tell of mitigation, fix type, device, latitude, longitude, altitude,
     * velocity (2), that is valid, satellites, HDOP, accuracy. The stand-in has an instance for each receiver. */
    RFC_PX4_GPS,
    RFC_PX4_BARO,     /* pascals or hectopascals */
    RFC_PX4_AIRSPEED, /* m/s */
    RFC_PX4_FLOW,     /* the image's turn (2), the body's turn (2), seconds, quality, distance */
    RFC_PX4_RANGE,    /* distance, its limits (2), orientation, signal */
    /* Position (3), velocity (3), the frame of each, the numbers that mean NED and FRD, quaternion (4), the variance of
     * roll, resets, quality. */
    RFC_PX4_ODOMETRY,
    RFC_PX4_STATUS, /* arming state, MAV_TYPE, vehicle type, it has rotors, it is a VTOL, it is in transition */
    RFC_PX4_LANDED, /* it is */
    RFC_PX4_CHECKS, /* failed checks, the bits that mean spoofing, those that mean jamming */
    RFC_PX4_EVENT   /* its id */
};

typedef struct {
    double device, selected_t;
    bool is_named, has_had_fix, was_selected;
} rfc_px4_receiver;

typedef struct {
    /* What a receiver says of interference is the owner's to judge, but for "all clear" after the time that it sets
     * here. Of that, the last time is kept for spoofing and for jamming. */
    double calm_after_t, clear_t[2];
    double first_fix_t;
    bool tells_of_mitigation;

    rfc_log_vehicle vehicle;
    rfc_choice baro, airspeed;
    rfc_turns turns;
    rfc_rangefinders rangefinders;
    rfc_odometers odometers;
    rfc_px4_receiver receivers[2];
    bool names_devices, has_second_receiver;
} rfc_log_px4;

/* Returns how many records it took. If there is room for their rows, it stops only at one that is the owner's: an
 * event, a check that failed, or GPS that is not calm. The owner then gives the last to rfc_px4_fix. */
size_t rfc_px4_translate(rfc_log_px4 *log, const rfc_log_record *records, size_t count, rfc_log_rows *rows);
void rfc_px4_fix(rfc_log_px4 *log, const rfc_log_record *record, bool is_spoofed, rfc_log_rows *rows);

/* Learn from the stand-ins among these, or from the others, whose the very first fixes will be. */
void rfc_px4_preview(rfc_log_px4 *log, const rfc_log_record *records, size_t count, bool stand_ins);

enum {
    RFC_TIMELINE_NEWS = 11, /* the kind of a row that holds the place of a receiver's news */
    RFC_TIMELINE_HELD = 20064,
    RFC_TIMELINE_OUT = 24576
};

typedef struct {
    double t;
    uint64_t number;
    size_t slot;
} rfc_timeline_entry;

typedef struct {
    double out[RFC_TIMELINE_OUT][12];
    size_t count;
    bool has_plain; /* a reboot or news is among them */
    uint64_t mistimed;

    double doubted[4][12], held[RFC_TIMELINE_HELD][12];
    rfc_timeline_entry heap[RFC_TIMELINE_HELD];
    size_t doubts, waiting, slots;
    uint64_t number;
    double now_t, released_t;
    uint32_t released_kinds; /* a bit for each that was released at that time */
    bool has_begun;
} rfc_timeline;

/* Each replaces `out`. The first returns how many of the rows it took, which is at least one. */
size_t rfc_timeline_add(rfc_timeline *timeline, const double *rows, size_t count);
void rfc_timeline_end(rfc_timeline *timeline);

/* cffi end */

#endif
