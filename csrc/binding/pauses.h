/* Private: the clocks behind firmware_bridge/replay/pauses.py, which judges them. */
#ifndef RFC_BINDING_PAUSES_H
#define RFC_BINDING_PAUSES_H

#include "quality.h"

/* cffi begin */

/* Sets of streams are bits, by the kind of their rows. Both receivers count as RFC_ROW_GPS. */
typedef struct {
    double shortest_s, patience_s;
    double now;                       /* infinite until the first row */
    double pause_s, resumed_t;        /* of the latest pause */
    double silent_s[RFC_ROW_GPS + 1]; /* a pause counts as no more than the shortest */
    unsigned heard;                   /* since that pause */
    unsigned overdue;                 /* silent beyond the patience */
    unsigned awaited;                 /* Python wants to know when one of these is overdue */
} rfc_pauses;

/* Moves the clocks on to this row. A second call changes nothing. */
static void rfc_pauses_follow(rfc_pauses *pauses, const double *row);

/* cffi end */

static void pauses_notice(rfc_pauses *pauses, double t)
{
    if (t - pauses->now >= pauses->shortest_s) {
        pauses->pause_s = t - pauses->now;
        pauses->resumed_t = t;
        pauses->heard = 0;
    }
}

/* As rfc_receiver_usable, which is private to the monitor. */
static bool is_usable_fix(const double *row)
{
    const rfc_gps gps = gps_of(&row[2]);
    return gps.has_fix && (gps.satellites == 0 || gps.satellites >= 5) && gps.hdop < 20;
}

static void rfc_pauses_follow(rfc_pauses *pauses, const double *row)
{
    const int kind = row_kind(row);
    const int heard = !is_receiver_row(kind) ? kind : is_usable_fix(row) ? RFC_ROW_GPS : RFC_ROW_OTHER;
    const double t = row[1];
    double step_s = 0;
    if (kind == RFC_ROW_REBOOT || pauses->now == __builtin_inf()) {
        pauses->now = t;
        pauses->resumed_t = -__builtin_inf();
    } else if (t > pauses->now) {
        step_s = t - pauses->now < pauses->shortest_s ? t - pauses->now : pauses->shortest_s;
        pauses->now = t;
    }
    pauses->heard |= 1u << heard;
    pauses->overdue = 0;
    for (int stream = 0; stream <= RFC_ROW_GPS; stream++) {
        pauses->silent_s[stream] = stream == heard ? 0 : pauses->silent_s[stream] + step_s;
        pauses->overdue |= pauses->silent_s[stream] > pauses->patience_s ? 1u << stream : 0;
    }
}

#endif
