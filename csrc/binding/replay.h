/* Private: what a replay does for every sample. firmware_bridge/replay/watch.py does the rest. */
#ifndef RFC_BINDING_REPLAY_H
#define RFC_BINDING_REPLAY_H

#include "pauses.h"
#include "quality.h"
#include "tally.h"

/* cffi begin */

enum { RFC_REPLAY_STATUSES = 512 };

typedef struct {
    rfc_monitor *monitor;
    const rfc_monitor_config *config;
    rfc_quality *quality;
    rfc_pauses *pauses;
    rfc_tally *tally;
    bool stops_often;                /* at every fix and every status */
    double after_fix_s, period_s;    /* until the next status is due, after one at a fix and after any other */
    double earlier_airborne_s;       /* in the boots before this one */
    double due_t;
    uint64_t rejected;
    rfc_mode mode;                   /* of the latest status */
    rfc_cause cause;
    size_t taken;                    /* Python reads the statuses, and sets this to zero */
    rfc_monitor_status statuses[RFC_REPLAY_STATUSES];
} rfc_replay;

/* Works through the rows from `first` on, and takes the statuses that are due. Those all have the mode and cause of the
 * one before them. It returns `count`, or stops at a row that needs Python and returns its index. That row has been
 * counted, and the monitor has had it unless it is a reboot or a stand-in. The rest is then left to Python: events,
 * rfc_pauses_follow, and the status. */
static size_t rfc_replay_feed(rfc_replay *replay, const rfc_row *rows, size_t first, size_t count);

static bool rfc_replay_is_due(const rfc_replay *replay, const double *row);

/* There must be room for it. */
static void rfc_replay_take_status(rfc_replay *replay, const double *row);

/* cffi end */

static bool is_fix_in_use(const rfc_monitor *monitor, const double *row)
{
    return row_kind(row) == (monitor->extra.spare.in_use ? RFC_ROW_SECOND_GPS : RFC_ROW_GPS);
}

static bool rfc_replay_is_due(const rfc_replay *replay, const double *row)
{
    return row[1] >= replay->due_t || is_fix_in_use(replay->monitor, row);
}

/* Of the status that has been read into the next place. */
static void replay_keep_status(rfc_replay *replay, const double *row)
{
    const rfc_monitor_status *status = &replay->statuses[replay->taken++];
    const double wait_s = is_fix_in_use(replay->monitor, row) ? replay->after_fix_s : replay->period_s;
    replay->due_t = (double)status->time_us / 1e6 + wait_s;
    replay->mode = status->mode;
    replay->cause = status->cause;
    rfc_sensors sensors;
    rfc_monitor_sensors(replay->monitor, &sensors);
    rfc_tally_add(replay->tally, &sensors, status->mode, status->airborne,
                  status->airborne_s + replay->earlier_airborne_s);
}

static void rfc_replay_take_status(rfc_replay *replay, const double *row)
{
    rfc_monitor_read(replay->monitor, &replay->statuses[replay->taken]);
    replay_keep_status(replay, row);
}

/* False if it needs Python. */
static bool replay_row(rfc_replay *replay, const double *row)
{
    const int kind = row_kind(row);
    quality_count_row(replay->quality, row);
    pauses_notice(replay->pauses, row[1]);
    if (kind == RFC_ROW_REBOOT || kind == RFC_ROW_OTHER) {
        return false;
    }
    const rfc_result result = feed_row(replay->monitor, replay->config, row);
    replay->rejected += result != RFC_OK && result != RFC_OUT_OF_ORDER;
    if (replay->monitor->events || (replay->stops_often && is_receiver_row(kind))) {
        return false;
    }
    rfc_pauses_follow(replay->pauses, row);
    if (replay->pauses->overdue & replay->pauses->awaited) {
        return false;
    }
    if (!rfc_replay_is_due(replay, row)) {
        return true;
    }
    if (replay->stops_often || replay->taken >= RFC_REPLAY_STATUSES) {
        return false;
    }
    rfc_monitor_status *status = &replay->statuses[replay->taken];
    rfc_monitor_read(replay->monitor, status);
    if (status->mode != replay->mode || status->cause != replay->cause) {
        return false;
    }
    replay_keep_status(replay, row);
    return true;
}

static size_t rfc_replay_feed(rfc_replay *replay, const rfc_row *rows, size_t first, size_t count)
{
    size_t at = first;
    while (at < count && replay_row(replay, rows[at])) {
        at++;
    }
    return at;
}

#endif
