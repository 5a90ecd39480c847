/* From the records of a DataFlash log to rows. */

enum { RANGE_NO_DATA = 1, RANGE_GOOD = 4 }; /* of RangeFinder::Status */
enum { TRANSITION_DONE = 2 };

#define RADIANS_IN_A_DEGREE (MAV_PI / 180)
#define BOOT_S 60.0
#define ON_WING_AFTER_S 1.0 /* the lifting motors are logged at 25 Hz, unless LOG_FILE_RATEMAX slows that */
#define FARTHEST_TIME_S 1e12

/* The lifting motors are logged while they work: in a hover, in a transition, and when they assist. */
static void ap_lift(rfc_log_ardupilot *log, double transition)
{
    log->is_quadplane = true;
    if (!(log->is_tailsitter && transition == TRANSITION_DONE)) { /* some are always assisted */
        log->on_wing_s = 0;
    }
}

static uint32_t ap_vtol_state(rfc_log_ardupilot *log)
{
    if (!log->is_quadplane) {
        return MAV_VTOL_STATE_UNDEFINED;
    }
    const double step_s = log->now_t - log->report_t;
    log->report_t = log->now_t;
    if (log->is_in_hover_mode || log->vehicle.airborne != RFC_AIRBORNE_YES) {
        log->on_wing_s = 0;
    } else if (fabs(step_s) < ON_WING_AFTER_S) { /* a pause in the log says nothing of the motors */
        log->on_wing_s += step_s;
    }
    return log->on_wing_s >= ON_WING_AFTER_S ? MAV_VTOL_STATE_FW : MAV_VTOL_STATE_MC;
}

void rfc_ardupilot_report(rfc_log_ardupilot *log, rfc_log_rows *rows)
{
    if (!log->has_time) {
        return;
    }
    if (log->logs_from_boot && !log->knows_arming && log->now_t < BOOT_S) {
        log->knows_arming = log->vehicle.is_disarmed = true;
        log->vehicle.airborne = RFC_AIRBORNE_NO;
    }
    log->vehicle.kind = rfc_mav_vehicle_kind(log->mav_type, ap_vtol_state(log));
    report_vehicle(&log->vehicle, log->now_t, rows);
}

static int64_t ap_now_us(const rfc_log_ardupilot *log)
{
    return (int64_t)rint((fabs(log->now_t) < FARTHEST_TIME_S ? log->now_t : FARTHEST_TIME_S) * 1e6);
}

static void ap_add_imu(rfc_log_ardupilot *log, const double *force, const double *rate, rfc_log_rows *rows)
{
    const double imu[] = {force[0], force[1], force[2], rate[0], rate[1], rate[2]};
    if (log->is_tailsitter) {
        rfc_mav_view_feel(&log->view, ap_now_us(log), imu);
    }
    add_row(rows, RFC_ROW_IMU, log->now_t, imu, ROOM_IN(imu));
}

/* A tailsitter's main attitude shows it as a multicopter while it hovers. The stand-in never does, so it leads. */
static void ap_attitude(rfc_log_ardupilot *log, bool is_stand_in, uint32_t instance, const double *v,
                        rfc_log_rows *rows)
{
    const double turned_deg = fmod(v[2] + 180, 360), yaw_deg = (turned_deg < 0 ? turned_deg + 360 : turned_deg) - 180;
    double angles_rad[] = {v[0] * RADIANS_IN_A_DEGREE, v[1] * RADIANS_IN_A_DEGREE, yaw_deg * RADIANS_IN_A_DEGREE};
    bool is_usable = true;
    if (log->is_tailsitter && !is_stand_in) {
        log->view.is_tailsitter = true;
        is_usable = rfc_mav_view_undo(&log->view, ap_now_us(log), !log->vehicle.is_disarmed, angles_rad);
    }
    const rfc_source source = source_of(is_stand_in != log->is_tailsitter, instance);
    if (rfc_choice_accept(&log->attitude, ATTITUDE_PATIENCE_S, log->now_t, source, true) && is_usable) {
        add_row(rows, RFC_ROW_ATTITUDE, log->now_t, angles_rad, ROOM_IN(angles_rad));
    }
}

static void ap_gps(rfc_log_ardupilot *log, const rfc_log_record *record, uint32_t receiver)
{
    enum { STATUS = RECORD_FIELDS, LATITUDE, LONGITUDE, ALTITUDE, SPEED, COURSE, SATELLITES, HDOP, TIME_OF_WEEK };
    const double *v = record->values;
    const bool is_blend = receiver >= ROOM_IN(log->last_fixes); /* the autopilot's own mix of the two */
    if (is_blend || (receiver == 1 && !log->has_fixed[1] && v[STATUS] == NO_GPS)) {
        return;
    }
    double *last = log->last_fixes[receiver], *fix = log->fix;
    const bool is_same = last[0] == v[TIME_OF_WEEK] && last[1] == v[LATITUDE] && last[2] == v[LONGITUDE];
    if (v[STATUS] >= FIX_3D && v[TIME_OF_WEEK] != 0 && is_same) {
        return;
    }
    last[0] = v[TIME_OF_WEEK];
    last[1] = v[LATITUDE];
    last[2] = v[LONGITUDE];
    log->has_fixed[receiver] = log->holds_fix = true;
    log->fix_receiver = receiver;

    begin_fix(fix, receiver, log->now_t, &v[LATITUDE], v[SATELLITES], v[HDOP]);
    fix[FIX_HAS_FIX] = v[STATUS] >= FIX_3D;
    fix[FIX_ALTITUDE] = has(record, ALTITUDE, 1) ? fix[FIX_ALTITUDE] : NONE;
    fix[FIX_SPOOFED] = log->now_t <= log->spoofed_until_t;
    if (has(record, SPEED, 2) && isfinite(v[COURSE])) {
        fix[FIX_NORTH] = given(v[SPEED] * cos(v[COURSE] * RADIANS_IN_A_DEGREE));
        fix[FIX_EAST] = given(v[SPEED] * sin(v[COURSE] * RADIANS_IN_A_DEGREE));
    }
}

void rfc_ardupilot_release_fix(rfc_log_ardupilot *log, rfc_log_rows *rows)
{
    if (log->holds_fix) {
        log->holds_fix = false;
        memcpy(rows->rows[rows->count++], log->fix, sizeof log->fix);
    }
}

/* From pressure, because the logged altitude is set back to zero on arming. */
static void ap_pressure(rfc_log_ardupilot *log, rfc_source source, const double *v, rfc_log_rows *rows)
{
    const bool works = v[1] != 0 && v[0] > 0;
    if (rfc_choice_accept(&log->baro, AIR_PATIENCE_S, log->now_t, source, works) && works) {
        log->altitude_m = rfc_mav_pressure_altitude_m(v[0]);
        add_row(rows, RFC_ROW_BARO, log->now_t, &log->altitude_m, 1);
    }
}

/* A sensor that the autopilot does not use is often not calibrated, or not there at all. */
static void ap_airspeed(rfc_log_ardupilot *log, const rfc_log_record *record, rfc_source source, rfc_log_rows *rows)
{
    enum { EQUIVALENT = RECORD_FIELDS, WORKS, IS_USED };
    const double *v = record->values;
    const bool is_trusted = v[WORKS] != 0 && (has(record, IS_USED, 1) ? v[IS_USED] != 0 : !log->ignores_airspeed);
    if (rfc_choice_accept(&log->airspeed, AIR_PATIENCE_S, log->now_t, source, is_trusted) && is_trusted) {
        const double true_mps = rfc_mav_true_airspeed_mps(v[EQUIVALENT], log->altitude_m);
        add_row(rows, RFC_ROW_AIRSPEED, log->now_t, &true_mps, 1);
    }
}

/* Where a record has no status, the limits in the parameters stand for it. */
static void ap_range(rfc_log_ardupilot *log, const rfc_log_record *record, uint32_t instance, rfc_log_rows *rows)
{
    static const double no_limits_m[2] = {0, 0};
    const double *v = record->values, signal_percent = v[RECORD_FIELDS];
    double distance_m = 0, reading_m;
    bool is_found = false;
    for (unsigned i = 0; i < 2; i++) {
        const unsigned distance = RECORD_FIELDS + 1 + 3 * i, status = distance + 1, orientation = distance + 2;
        const uint32_t sensor = i == 0 ? instance : 1;
        const double *limits_m = has(record, status, 1) ? no_limits_m : log->range_limits_m[sensor > 0];
        const bool is_valid = v[status] == RANGE_GOOD && signal_percent != 0 && signal_percent != 1;
        if (has(record, distance, 1) && v[status] > RANGE_NO_DATA && v[orientation] == MAV_SENSOR_ROTATION_PITCH_270 &&
            rfc_range_of_reading(&log->rangefinders, log->now_t, sensor, v[distance], is_valid, limits_m, &reading_m)) {
            distance_m = reading_m;
            is_found = true;
        }
    }
    if (is_found) {
        add_row(rows, RFC_ROW_RANGE, log->now_t, &distance_m, 1);
    }
}

static void ap_odometry(rfc_log_ardupilot *log, bool is_speed, const double *v, rfc_log_rows *rows)
{
    const double t = log->now_t, *vector = &v[3];
    const double angles_rad[] = {v[6] * RADIANS_IN_A_DEGREE, v[7] * RADIANS_IN_A_DEGREE, v[8] * RADIANS_IN_A_DEGREE};
    if (is_speed ? rfc_feed_is_speed(&log->feed, t, v[0]) : rfc_feed_is_pose(&log->feed, t, vector[2], angles_rad)) {
        return;
    }
    const rfc_movement movement = is_speed ? rfc_movement_of_speed(vector) : rfc_movement_of_pose(vector, angles_rad);
    const rfc_odometer_report report = {
        .t = t, .source_t = v[0], .counter = v[1], .quality = v[2], .movement = movement};
    double *sample = next_row(rows, RFC_ROW_ODOMETRY, t);
    rows->count += rfc_odometry_of_report(&log->odometers, 0, is_speed, report, sample);
}

static void ap_sensor(rfc_log_ardupilot *log, const rfc_log_record *record, uint32_t instance, rfc_log_rows *rows)
{
    const double t = log->now_t, *v = &record->values[RECORD_FIELDS];
    const rfc_source source = source_of(record->is_stand_in, instance);
    switch (record->role) {
    case RFC_AP_IMU: {
        const bool works = v[6] != 0 && v[7] != 0;
        if (rfc_choice_accept(&log->imu, IMU_PATIENCE_S, t, source, works) && works) {
            ap_add_imu(log, v, &v[3], rows);
        }
        break;
    }
    case RFC_AP_GYRO:
        memcpy(log->rates_radps[instance], v, sizeof log->rates_radps[instance]);
        log->has_rates[instance] = true;
        break;
    case RFC_AP_FORCE:
        if (log->has_rates[instance] && rfc_choice_accept(&log->imu, IMU_PATIENCE_S, t, source, true)) {
            ap_add_imu(log, v, log->rates_radps[instance], rows);
        }
        break;
    case RFC_AP_ATTITUDE:
        ap_attitude(log, record->is_stand_in, instance, v, rows);
        break;
    case RFC_AP_GPS:
        ap_gps(log, record, instance);
        break;
    case RFC_AP_GPS_ACCURACY:
        if (instance == log->fix_receiver && v[0] > 0) {
            log->fix[FIX_ACCURACY] = v[0];
        }
        break;
    case RFC_AP_PRESSURE:
        ap_pressure(log, source, v, rows);
        break;
    case RFC_AP_ALTITUDE: /* its zero is not that of the pressure, so it never follows that */
        if (log->altitude_m == 0 && rfc_choice_accept(&log->baro, AIR_PATIENCE_S, t, source, true)) {
            add_row(rows, RFC_ROW_BARO, t, v, 1);
        }
        break;
    case RFC_AP_AIRSPEED:
        ap_airspeed(log, record, source, rows);
        break;
    case RFC_AP_FLOW: {
        double *sample = next_row(rows, RFC_ROW_FLOW, t);
        rows->count += rfc_flow_of_rates(v[0] - v[2], v[1] - v[3], v[4], sample);
        break;
    }
    case RFC_AP_RANGE:
        ap_range(log, record, instance, rows);
        break;
    default:
        ap_odometry(log, record->role == RFC_AP_SPEED, v, rows);
    }
}

static void ap_record(rfc_log_ardupilot *log, const rfc_log_record *record, rfc_log_rows *rows)
{
    const double instance = record->values[RECORD_INSTANCE];
    const size_t last_instance = ROOM_IN(log->has_rates) - 1;
    if (record->role != RFC_AP_GPS_ACCURACY) {
        rfc_ardupilot_release_fix(log, rows);
    }
    if (record->role == RFC_AP_LIFT) {
        ap_lift(log, record->values[RECORD_FIELDS]);
        return;
    }
    log->has_sensors = true;
    if (has(record, RECORD_TIME, 1)) {
        log->has_time = true;
        log->now_t = record->values[RECORD_TIME];
    }
    if (log->has_time && instance >= 0 && instance <= (double)last_instance) {
        rfc_ardupilot_report(log, rows);
        ap_sensor(log, record, (uint32_t)instance, rows);
    }
}

size_t rfc_ardupilot_translate(rfc_log_ardupilot *log, const rfc_log_record *records, size_t count, rfc_log_rows *rows)
{
    size_t taken = 0;
    while (taken < count && has_room(rows)) {
        ap_record(log, &records[taken++], rows);
    }
    return taken;
}
