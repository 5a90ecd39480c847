/* From the records of a ULog file to rows. */

enum { PX4_SAMPLED = RECORD_FIELDS, PX4_FIELDS };
enum { GPS_SPOOFING = PX4_FIELDS, GPS_JAMMING, GPS_MITIGATES, GPS_FIX_TYPE, GPS_DEVICE, GPS_POSITION };
enum { GPS_NORTH = GPS_POSITION + 3, GPS_EAST, GPS_HAS_VELOCITY, GPS_SATELLITES, GPS_HDOP, GPS_ACCURACY };

/* From PX4's message definitions. */
enum { INVALID_LAG = 0x7FFFFFFF, FIX_EXTRAPOLATED = 8, STATE_UNKNOWN = 0, STATE_CLEAR = 1 };
enum { ARMING_STATE_ARMED = 2, VEHICLE_TYPE_FIXED_WING = 2, FRAME_BODY = 3 };

enum { NO_RECEIVER = 2 };
#define OLDEST_SAMPLE_US 500000.0
#define HIGHEST_HECTOPASCALS 2000.0
#define STAND_IN_AFTER_S 1.5 /* longer than the period of the slowest receiver */
#define MOST_OUT_OF_ORDER_S 5.0

/* When the sensor was read, where the topic says so, and otherwise when it was published. */
static double px4_time_s(const rfc_log_record *record)
{
    const double published_us = record->values[RECORD_TIME], sampled_us = record->values[PX4_SAMPLED];
    const double age_us = published_us - sampled_us;
    return (sampled_us != 0 && age_us >= 0 && age_us < OLDEST_SAMPLE_US ? sampled_us : published_us) / 1e6;
}

/* A topic that was never published is logged once, with time zero. */
static void px4_keep(rfc_log_rows *rows, bool is_sample)
{
    rows->count += is_sample && rows->rows[rows->count][ROW_TIME] != 0;
}

static bool px4_has_fix(const double *v) { return v[GPS_FIX_TYPE] >= FIX_3D && v[GPS_FIX_TYPE] < FIX_EXTRAPOLATED; }

/* A blend has no device id, but in PX4 1.12 nothing has. */
static size_t px4_origin(rfc_log_px4 *log, double device)
{
    const rfc_px4_receiver *first = &log->receivers[0], *second = &log->receivers[1];
    log->names_devices |= device != 0;
    if (!second->is_named) {
        return 0;
    }
    if (log->names_devices && device == 0) {
        return NO_RECEIVER;
    }
    const bool is_first = device != 0 && first->device == device, is_second = device != 0 && second->device == device;
    if (is_first != is_second) {
        return is_second;
    }
    return first->has_had_fix != second->has_had_fix ? second->has_had_fix : NO_RECEIVER;
}

/* The stand-in has an instance for each receiver, but is logged at only 1 Hz. The faster topic holds the receiver that
 * PX4 has selected, or a blend of both. Older releases have no stand-in, and an instance of the other for each. */
static size_t px4_receiver(rfc_log_px4 *log, const rfc_log_record *record)
{
    const double t = px4_time_s(record), *v = record->values;
    const uint32_t instance = whole(v[RECORD_INSTANCE]);
    const size_t index = record->is_stand_in || instance > 0 ? instance : px4_origin(log, v[GPS_DEVICE]);
    if (index >= NO_RECEIVER || (record->is_stand_in && !has(record, GPS_FIX_TYPE, 1))) {
        return NO_RECEIVER;
    }
    rfc_px4_receiver *receiver = &log->receivers[index];
    if (!record->is_stand_in) {
        receiver->was_selected = true;
        receiver->selected_t = t;
        return index;
    }
    receiver->is_named = true;
    receiver->device = v[GPS_DEVICE];
    receiver->has_had_fix |= px4_has_fix(v);
    const double since_s = t - receiver->selected_t;
    return receiver->was_selected && since_s > -MOST_OUT_OF_ORDER_S && since_s <= STAND_IN_AFTER_S ? NO_RECEIVER
                                                                                                   : index;
}

void rfc_px4_preview(rfc_log_px4 *log, const rfc_log_record *records, size_t count, bool stand_ins)
{
    for (size_t i = 0; i < count; i++) {
        if (records[i].role == RFC_PX4_GPS && records[i].is_stand_in == stand_ins) {
            px4_receiver(log, &records[i]);
        }
    }
}

void rfc_px4_fix(rfc_log_px4 *log, const rfc_log_record *record, bool is_spoofed, rfc_log_rows *rows)
{
    const double *v = record->values;
    const size_t receiver = px4_receiver(log, record);
    if (receiver == NO_RECEIVER || !has(record, GPS_FIX_TYPE, 1)) {
        return;
    }
    log->has_second_receiver |= receiver == 1 && v[GPS_FIX_TYPE] != NO_GPS;
    double *fix = rows->rows[rows->count];
    begin_fix(fix, receiver, px4_time_s(record), &v[GPS_POSITION], v[GPS_SATELLITES], v[GPS_HDOP]);
    fix[FIX_HAS_FIX] = px4_has_fix(v);
    fix[FIX_ACCURACY] = v[GPS_ACCURACY] > 0 && isfinite(v[GPS_ACCURACY]) ? v[GPS_ACCURACY] : NONE;
    fix[FIX_SPOOFED] = is_spoofed;
    if (has(record, GPS_NORTH, 2) && v[GPS_HAS_VELOCITY] != 0 && isfinite(v[GPS_NORTH] + v[GPS_EAST])) {
        fix[FIX_NORTH] = v[GPS_NORTH];
        fix[FIX_EAST] = v[GPS_EAST];
    }
    px4_keep(rows, has(record, GPS_POSITION, 3) && (receiver == 0 || log->has_second_receiver));
}

static bool is_harmless(double state) { return state == STATE_UNKNOWN || state == STATE_CLEAR; }

static bool px4_calm_gps(rfc_log_px4 *log, const rfc_log_record *record, double t, rfc_log_rows *rows)
{
    const double *states = &record->values[GPS_SPOOFING];
    log->first_fix_t = t < log->first_fix_t ? t : log->first_fix_t;
    log->tells_of_mitigation |= has(record, GPS_MITIGATES, 1);
    if (!(t > log->calm_after_t && is_harmless(states[0]) && is_harmless(states[1]))) {
        return false;
    }
    for (size_t i = 0; i < 2; i++) {
        log->clear_t[i] = states[i] == STATE_CLEAR ? t : log->clear_t[i];
    }
    rfc_px4_fix(log, record, false, rows);
    return true;
}

/* State topics may be logged long after they were published, so the IMU's clock dates them. */
static void px4_imu(rfc_log_px4 *log, double t, const double *v, rfc_log_rows *rows)
{
    rfc_turns_add(&log->turns, t, v[3], v[4]);
    if (t != 0) {
        report_vehicle(&log->vehicle, t, rows);
        add_row(rows, RFC_ROW_IMU, t, v, 6);
    }
}

/* From pressure, because the logged altitude moves with the QNH parameter. */
static void px4_baro(rfc_log_px4 *log, double t, rfc_source source, double pressure, rfc_log_rows *rows)
{
    if (rfc_choice_accept(&log->baro, AIR_PATIENCE_S, t, source, pressure > 0) && pressure > 0) {
        const double pressure_pa = pressure < HIGHEST_HECTOPASCALS ? 100 * pressure : pressure;
        *next_row(rows, RFC_ROW_BARO, t) = rfc_mav_pressure_altitude_m(pressure_pa);
        px4_keep(rows, true);
    }
}

static void px4_flow(rfc_log_px4 *log, const rfc_log_record *record, double t, uint32_t instance, rfc_log_rows *rows)
{
    enum { IMAGE = PX4_FIELDS, GYRO = IMAGE + 2, SPAN = GYRO + 2, QUALITY, DISTANCE };
    const double *v = record->values;
    if (has(record, DISTANCE, 1)) {
        double *sample = next_row(rows, RFC_ROW_RANGE, t);
        px4_keep(rows, rfc_range_beside_flow(&log->rangefinders, t, instance, v[DISTANCE], sample));
    }
    if (instance == 0 && has(record, IMAGE, DISTANCE - IMAGE)) {
        double *sample = next_row(rows, RFC_ROW_FLOW, t);
        px4_keep(rows, rfc_flow_of_sums(&log->turns, t, v[SPAN], &v[IMAGE], &v[GYRO], v[QUALITY], sample));
    }
}

static rfc_axes px4_axes(double frame, double ned, double frd)
{
    return frame == ned          ? RFC_AXES_NED
           : frame == frd        ? RFC_AXES_FRD
           : frame == FRAME_BODY ? RFC_AXES_BODY
                                 : RFC_AXES_UNKNOWN;
}

/* Dated by its arrival. The time of the sample is the sender's, where PX4 knows the sender's clock. */
static void px4_odometry(rfc_log_px4 *log, const rfc_log_record *record, uint32_t instance, rfc_log_rows *rows)
{
    enum { POSITION = PX4_FIELDS, VELOCITY = POSITION + 3, FRAME = VELOCITY + 3, TWIST_FRAME, NED, FRD, QUATERNION };
    enum { ROLL_VARIANCE = QUATERNION + 4, RESETS, QUALITY };
    const double *v = record->values;
    if (rfc_feed_is_odometry(&v[QUATERNION], v[ROLL_VARIANCE])) {
        return;
    }
    const rfc_odometer_report report = {
        .t = v[RECORD_TIME] / 1e6,
        .source_t = v[PX4_SAMPLED] / 1e6,
        .counter = v[RESETS],
        .quality = v[QUALITY],
        .movement = rfc_movement_of_both(&v[POSITION], &v[QUATERNION], px4_axes(v[FRAME], v[NED], v[FRD]), &v[VELOCITY],
                                     px4_axes(v[TWIST_FRAME], v[NED], v[FRD])),
    };
    const rfc_source sender = 2 * (rfc_source)instance + record->is_stand_in; /* neither topic outranks the other */
    double *sample = next_row(rows, RFC_ROW_ODOMETRY, report.t);
    px4_keep(rows, rfc_odometry_of_report(&log->odometers, sender, false, report, sample));
}

static void px4_status(rfc_log_vehicle *vehicle, const rfc_log_record *record)
{
    enum { ARMING = PX4_FIELDS, SYSTEM_TYPE, VEHICLE_TYPE, HAS_ROTORS, IS_VTOL, IS_IN_TRANSITION };
    const double *v = record->values;
    const bool is_on_wing = v[VEHICLE_TYPE] == VEHICLE_TYPE_FIXED_WING || v[HAS_ROTORS] == 0;
    const uint32_t phase = v[IS_IN_TRANSITION] != 0 ? MAV_VTOL_STATE_TRANSITION_TO_FW
                           : is_on_wing             ? MAV_VTOL_STATE_FW
                                                    : MAV_VTOL_STATE_MC;
    vehicle->is_disarmed = v[ARMING] != ARMING_STATE_ARMED;
    if (has(record, SYSTEM_TYPE, 1)) {
        vehicle->kind = rfc_mav_vehicle_kind(whole(v[SYSTEM_TYPE]), v[IS_VTOL] != 0 ? phase : MAV_VTOL_STATE_UNDEFINED);
    }
}

/* False if it is the owner's. */
static bool px4_record(rfc_log_px4 *log, const rfc_log_record *record, rfc_log_rows *rows)
{
    const double t = px4_time_s(record), *v = &record->values[PX4_FIELDS];
    const uint32_t instance = whole(record->values[RECORD_INSTANCE]);
    const rfc_source source = source_of(record->is_stand_in, instance);
    switch (record->role) {
    case RFC_PX4_IMU:
        if (instance == 0 && v[6] != INVALID_LAG) {
            px4_imu(log, t, v, rows);
        }
        return true;
    case RFC_PX4_ATTITUDE:
        px4_keep(rows, instance == 0 && rfc_mav_angles_of(v, next_row(rows, RFC_ROW_ATTITUDE, t)));
        return true;
    case RFC_PX4_GPS:
        return px4_calm_gps(log, record, t, rows);
    case RFC_PX4_BARO:
        px4_baro(log, t, source, v[0], rows);
        return true;
    case RFC_PX4_AIRSPEED:
        *next_row(rows, RFC_ROW_AIRSPEED, t) = v[0];
        px4_keep(rows, rfc_choice_accept(&log->airspeed, AIR_PATIENCE_S, t, source, isfinite(v[0])) && isfinite(v[0]));
        return true;
    case RFC_PX4_FLOW:
        px4_flow(log, record, t, instance, rows);
        return true;
    case RFC_PX4_RANGE:
        if (v[3] == MAV_SENSOR_ROTATION_PITCH_270) {
            double *sample = next_row(rows, RFC_ROW_RANGE, t);
            px4_keep(rows, rfc_range_of_reading(&log->rangefinders, t, instance, v[0], v[4] != 0, &v[1], sample));
        }
        return true;
    case RFC_PX4_ODOMETRY:
        px4_odometry(log, record, instance, rows);
        return true;
    case RFC_PX4_STATUS:
        px4_status(&log->vehicle, record);
        return true;
    case RFC_PX4_LANDED:
        log->vehicle.airborne = v[0] != 0 ? RFC_AIRBORNE_NO : RFC_AIRBORNE_YES;
        return true;
    case RFC_PX4_CHECKS:
        return (whole(v[0]) & (whole(v[1]) | whole(v[2]))) == 0;
    default:
        return false;
    }
}

size_t rfc_px4_translate(rfc_log_px4 *log, const rfc_log_record *records, size_t count, rfc_log_rows *rows)
{
    size_t taken = 0;
    while (taken < count && has_room(rows) && px4_record(log, &records[taken], rows)) {
        taken++;
    }
    return taken;
}
