/* What the two autopilots share on the way from records to rows. */

enum { RECORD_TIME, RECORD_INSTANCE, RECORD_FIELDS };
enum { ROW_KIND, ROW_TIME, ROW_FIELDS, MOST_ROWS_OF_A_RECORD = 3 };
enum { FIX_HAS_FIX = ROW_FIELDS, FIX_LATITUDE, FIX_LONGITUDE, FIX_ALTITUDE, FIX_NORTH, FIX_EAST, FIX_SATELLITES };
enum { FIX_HDOP = FIX_SATELLITES + 1, FIX_ACCURACY, FIX_SPOOFED };
enum { NO_GPS = 0, FIX_3D = 3 }; /* in both autopilots */

#define NONE ((double)NAN)
#define UNKNOWN_HDOP 99.0 /* drivers write 99.99 or 655.35 */
#define VEHICLE_PERIOD_S 1.0

/* Each is longer than its sensor's slowest usual period. */
#define IMU_PATIENCE_S 0.5
#define ATTITUDE_PATIENCE_S 1.0
#define AIR_PATIENCE_S 2.0

/* Whether it has all of `count` values, from `first` on. */
static bool has(const rfc_log_record *record, unsigned first, unsigned count)
{
    const uint32_t bits = ((UINT32_C(1) << count) - 1) << first;
    return (record->present & bits) == bits;
}

/* UINT32_MAX if it is no such number. */
static uint32_t whole(double value) { return value >= 0 && value < UINT32_MAX ? (uint32_t)value : UINT32_MAX; }

static rfc_source source_of(bool is_stand_in, uint32_t instance)
{
    return (rfc_source)is_stand_in << RFC_STAND_IN_BIT | instance;
}

static bool has_room(const rfc_log_rows *rows) { return rows->count + MOST_ROWS_OF_A_RECORD <= ROOM_IN(rows->rows); }

static double *begin_row(double *row, int kind, double t)
{
    memset(row, 0, sizeof(rfc_row));
    row[ROW_KIND] = kind;
    row[ROW_TIME] = t;
    return row + ROW_FIELDS;
}

/* The fields of the next row, which is added by counting it. */
static double *next_row(rfc_log_rows *rows, int kind, double t) { return begin_row(rows->rows[rows->count], kind, t); }

static void add_row(rfc_log_rows *rows, int kind, double t, const double *fields, size_t count)
{
    memcpy(next_row(rows, kind, t), fields, count * sizeof fields[0]);
    rows->count++;
}

/* In a fix NaN stands for a missing value, so a real one becomes infinity, which the monitor refuses as well. */
static double given(double value) { return isnan(value) ? (double)INFINITY : value; }

static void begin_fix(double *row, size_t receiver, double t, const double *position, double satellites, double hdop)
{
    begin_row(row, receiver == 0 ? RFC_ROW_GPS : RFC_ROW_SECOND_GPS, t);
    for (size_t i = 0; i < 3; i++) {
        row[FIX_LATITUDE + i] = given(position[i]);
    }
    row[FIX_NORTH] = row[FIX_EAST] = row[FIX_ACCURACY] = NONE;
    row[FIX_SATELLITES] = satellites >= 0 && satellites < 255 ? trunc(satellites) : NONE;
    row[FIX_HDOP] = hdop > 0 && hdop < UNKNOWN_HDOP ? hdop : NONE;
}

/* If the state has changed, or has not been told for a while. */
static void report_vehicle(rfc_log_vehicle *vehicle, double t, rfc_log_rows *rows)
{
    const double state[] = {vehicle->kind, !vehicle->is_disarmed,
                            vehicle->is_disarmed ? RFC_AIRBORNE_NO : vehicle->airborne};
    double *told = vehicle->told;
    const bool is_same = told[1] == state[0] && told[2] == state[1] && told[3] == state[2];
    if (!(vehicle->has_told && is_same && fabs(t - told[0]) < VEHICLE_PERIOD_S)) {
        vehicle->has_told = true;
        told[0] = t;
        memcpy(told + 1, state, sizeof state);
        add_row(rows, RFC_ROW_VEHICLE, t, state, ROOM_IN(state));
    }
}
