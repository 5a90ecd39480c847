/* Private: the counts behind firmware_bridge/replay/quality.py. */
#ifndef RFC_BINDING_QUALITY_H
#define RFC_BINDING_QUALITY_H

#include "monitor.h"

/* cffi begin */

/* Stands in for a sample that has no row, and holds only its time. */
enum { RFC_ROW_OTHER = RFC_ROW_ODOMETRY + 1 };

typedef struct {
    uint64_t count, steps, gaps;
    double last_t, span_s, longest_gap_s;
    bool is_running; /* last_t holds */
} rfc_quality_stream;

/* Starts as zeros, but for gap_s. */
typedef struct {
    double gap_s; /* a longer step is a gap, and no part of the rate */
    rfc_quality_stream streams[RFC_ROW_OTHER + 1];
    uint64_t fixes;
    uint64_t kinds[3], kind_first_at[3]; /* by rfc_vehicle_kind, in reports of the vehicle */
    bool is_disarmed;
} rfc_quality;

static void rfc_quality_count(rfc_quality *quality, const rfc_row *rows, size_t count);

/* cffi end */

static int row_kind(const double *row) { return row[0] >= 0 && row[0] < RFC_ROW_OTHER ? (int)row[0] : RFC_ROW_OTHER; }

static bool is_receiver_row(int kind) { return kind == RFC_ROW_GPS || kind == RFC_ROW_SECOND_GPS; }

static void quality_break_streams(rfc_quality *quality)
{
    for (int kind = 0; kind <= RFC_ROW_OTHER; kind++) {
        quality->streams[kind].is_running = false;
    }
}

static void quality_count_vehicle(rfc_quality *quality, double kind, bool armed)
{
    const int index = kind >= 0 && kind <= RFC_VEHICLE_FIXED_WING ? (int)kind : RFC_VEHICLE_UNKNOWN;
    if (quality->kinds[index]++ == 0) {
        quality->kind_first_at[index] = quality->streams[RFC_ROW_VEHICLE].count;
    }
    if (armed && quality->is_disarmed) { /* a recorder may rest while the vehicle is disarmed */
        quality_break_streams(quality);
    }
    quality->is_disarmed = !armed;
}

static void quality_count_row(rfc_quality *quality, const double *row)
{
    const int kind = row_kind(row);
    rfc_quality_stream *stream = &quality->streams[kind];
    const double step_s = stream->is_running ? row[1] - stream->last_t : 0;
    stream->count++;
    stream->last_t = row[1];
    stream->is_running = true;
    if (step_s > 0 && step_s <= quality->gap_s) {
        stream->steps++;
        stream->span_s += step_s;
    } else if (step_s > quality->gap_s && !quality->is_disarmed) {
        stream->gaps++;
        stream->longest_gap_s = step_s > stream->longest_gap_s ? step_s : stream->longest_gap_s;
    }
    if (is_receiver_row(kind)) {
        quality->fixes += row[2] != 0;
    } else if (kind == RFC_ROW_VEHICLE) {
        quality_count_vehicle(quality, row[2], row[3] != 0);
    } else if (kind == RFC_ROW_REBOOT) {
        quality_break_streams(quality);
    }
}

static void rfc_quality_count(rfc_quality *quality, const rfc_row *rows, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        quality_count_row(quality, rows[i]);
    }
}

#endif
