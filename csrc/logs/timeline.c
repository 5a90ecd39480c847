/* Puts rows in time order. Onboard logs have no checksums, so a time far from its neighbours is believed only when the
 * next rows agree. */

#define WINDOW_S 2.0 /* recorders write their messages up to about a second out of order */
#define AGREEMENT_S 10.0
#define SHORTEST_REBOOT_STEP_S 10.0 /* a shorter step back is a block of the file written twice */
#define LATEST_TIME_S 4e9           /* PX4's simulator may start its clock at the date, in Unix time */

enum { RELEASE_EVERY = 64, MOST_WAITING = RFC_TIMELINE_HELD - RELEASE_EVERY }; /* for a clock that stands still */

/* A position and a velocity may be logged apart. */
#define MAY_SHARE_A_TIME (1u << RFC_ROW_VEHICLE | 1u << RFC_TIMELINE_NEWS | 1u << RFC_ROW_ODOMETRY)

static bool is_before(const rfc_timeline_entry *a, const rfc_timeline_entry *b)
{
    return a->t < b->t || (a->t == b->t && a->number < b->number);
}

static void sift_up(rfc_timeline_entry *heap, size_t place, rfc_timeline_entry entry)
{
    for (; place > 0 && is_before(&entry, &heap[(place - 1) / 2]); place = (place - 1) / 2) {
        heap[place] = heap[(place - 1) / 2];
    }
    heap[place] = entry;
}

/* The entries beyond those that wait, up to `slots`, name the slots of `held` that are free again. */
static void hold(rfc_timeline *line, const double *row)
{
    const size_t slot = line->waiting < line->slots ? line->heap[line->waiting].slot : line->slots++;
    memcpy(line->held[slot], row, sizeof(rfc_row));
    sift_up(line->heap, line->waiting++, (rfc_timeline_entry){row[ROW_TIME], line->number, slot});
}

static const double *take_earliest(rfc_timeline *line)
{
    rfc_timeline_entry *heap = line->heap;
    const size_t slot = heap[0].slot, count = --line->waiting;
    size_t place = 0;
    for (size_t child = 1; child < count; child = 2 * place + 1) {
        child += child + 1 < count && is_before(&heap[child + 1], &heap[child]);
        heap[place] = heap[child];
        place = child;
    }
    sift_up(heap, place, heap[count]);
    heap[count].slot = slot;
    return line->held[slot];
}

/* Drops the row of a sensor whose time has not advanced. */
static void release(rfc_timeline *line, double until_t)
{
    while (line->waiting > 0 && (line->heap[0].t <= until_t || line->waiting > MOST_WAITING)) {
        const double *row = take_earliest(line), t = row[ROW_TIME];
        const uint32_t kind = 1u << (whole(row[ROW_KIND]) & 31),
                       told = t == line->released_t ? line->released_kinds : 0;
        if (t < line->released_t) {
            line->mistimed++;
        } else if ((told & kind & ~MAY_SHARE_A_TIME) == 0) {
            line->released_t = t;
            line->released_kinds = told | kind;
            line->has_plain |= row[ROW_KIND] == RFC_TIMELINE_NEWS;
            memcpy(line->out[line->count++], row, sizeof(rfc_row));
        }
    }
}

static void believe(rfc_timeline *line, const double *row)
{
    hold(line, row);
    if (line->number++ % RELEASE_EVERY == 0) {
        release(line, row[ROW_TIME] - 2 * WINDOW_S);
    }
}

static void reboot(rfc_timeline *line, double t)
{
    release(line, LATEST_TIME_S);
    begin_row(line->out[line->count++], RFC_ROW_REBOOT, t);
    line->has_plain = true;
    line->released_t = t;
    line->released_kinds = 0;
    line->number++;
}

static void believe_the_doubted(rfc_timeline *line, bool is_reboot)
{
    double earliest_t = LATEST_TIME_S;
    line->now_t = 0;
    for (size_t i = 0; i < line->doubts; i++) {
        earliest_t = fmin(earliest_t, line->doubted[i][ROW_TIME]);
        line->now_t = fmax(line->now_t, line->doubted[i][ROW_TIME]);
    }
    if (is_reboot) {
        reboot(line, earliest_t);
    }
    for (size_t i = 0; i < line->doubts; i++) {
        believe(line, line->doubted[i]);
    }
    line->doubts = 0;
    line->has_begun = true;
}

static void judge(rfc_timeline *line, const double *row)
{
    const double t = row[ROW_TIME], step_s = t - line->now_t;
    if (!(t >= 0 && t < LATEST_TIME_S)) {
        line->mistimed++;
        return;
    }
    const bool is_near = line->has_begun && step_s >= -SHORTEST_REBOOT_STEP_S && step_s <= WINDOW_S;
    if (line->doubts > 0) {
        const double lead_s = t - line->doubted[line->doubts - 1][ROW_TIME];
        if (is_near || lead_s < -WINDOW_S || lead_s > AGREEMENT_S) {
            line->mistimed += line->doubts;
            line->doubts = 0;
        }
    }
    if (is_near) {
        line->now_t = step_s > 0 ? t : line->now_t;
        believe(line, row);
        return;
    }
    memcpy(line->doubted[line->doubts++], row, sizeof(rfc_row));
    if (line->doubts == ROOM_IN(line->doubted)) {
        believe_the_doubted(line, step_s < 0);
    }
}

size_t rfc_timeline_add(rfc_timeline *line, const double *rows, size_t count)
{
    size_t taken = 0;
    line->count = 0;
    line->has_plain = false;
    /* One row may set free all that wait, a reboot, and all that were doubted. */
    while (taken < count && line->count + line->waiting + 1 + ROOM_IN(line->doubted) <= ROOM_IN(line->out)) {
        judge(line, rows + taken++ * ROOM_IN(line->out[0]));
    }
    return taken;
}

void rfc_timeline_end(rfc_timeline *line)
{
    line->count = 0;
    line->has_plain = false;
    line->mistimed += line->doubts;
    line->doubts = 0;
    release(line, LATEST_TIME_S);
}
