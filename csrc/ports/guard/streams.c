/* Asks the autopilot for the messages that the monitor needs, asks again while they come too slowly, and then tells the
 * pilot. Mirrors mavlink/streams.py, which says where the rates come from, and daemon/advice.py. */
#include "parts.h"

enum { FAST_BAUD = 460800, USUAL_BAUD = 115200 };
enum { FAST_PX4_IMU_HZ = 250, FAST_IMU_HZ = 200, USUAL_IMU_HZ = 50, PLANE_IMU_HZ = 40, NARROW_IMU_HZ = 25 };
enum { ATTITUDE_HZ = 25, GPS_HZ = 10, NARROW_OPTIONAL_HZ = 5 };
enum { OPTIONAL_TRIES = 2, REFUSALS_TO_SLOW_DOWN = 2, PATIENCE_ROUNDS = 3, MOST_ROUNDS = 4 };
enum { WINDOW_US = 2000000, LONGEST_ELAPSED_US = 1000000000, LEAST_WALL_US = 250000 };

static const uint16_t STREAM_IDS[STREAMS] = {
    [STREAM_HIGHRES_IMU] = ID_HIGHRES_IMU,
    [STREAM_SCALED_IMU] = ID_SCALED_IMU,
    [STREAM_RAW_IMU] = ID_RAW_IMU,
    [STREAM_ATTITUDE] = ID_ATTITUDE,
    [STREAM_GPS] = ID_GPS_RAW_INT,
    [STREAM_PRESSURE] = ID_SCALED_PRESSURE,
    [STREAM_LANDED] = ID_EXTENDED_SYS_STATE,
    [STREAM_INTEGRITY] = ID_GNSS_INTEGRITY,
    [STREAM_HEALTH] = ID_SYS_STATUS,
    [STREAM_AIRSPEED] = ID_VFR_HUD,
    [STREAM_SECOND_GPS] = ID_GPS2_RAW,
    [STREAM_QUATERNION] = ID_ATTITUDE_QUATERNION,
};

static bool is_ardupilot(const guard_streams *s) { return s->firmware == MAV_AUTOPILOT_ARDUPILOTMEGA; }

static uint8_t usual_imu_hz(const guard_streams *s) { return s->imu_hz < USUAL_IMU_HZ ? s->imu_hz : USUAL_IMU_HZ; }

/* Ask for everything at the next call. */
static void streams_restart(guard_streams *s)
{
    s->window_wall_us = RFC_MAV_NEVER;
    s->is_acknowledged = s->is_accepted = false;
    s->imu_hz = s->best_imu_hz;
    s->failed_rounds = s->refusals = s->offset_tries = 0;
    __builtin_memset(s->tries, 0, sizeof s->tries);
}

static void streams_add_wing(guard_streams *s)
{
    if (!s->has_wing) {
        s->has_wing = true;
        s->window_wall_us = RFC_MAV_NEVER;
        s->rates_hz[STREAM_HEALTH] = 1;
        s->rates_hz[STREAM_AIRSPEED] = 5;
        s->rates_hz[STREAM_QUATERNION] = is_ardupilot(s) ? ATTITUDE_HZ : 0;
    }
}

static void streams_start(guard_streams *s, const rfc_mav_reader *reader, uint32_t baud)
{
    const bool is_px4 = reader->firmware == MAV_AUTOPILOT_PX4, is_narrow = baud < USUAL_BAUD;
    const bool is_multicopter =
        rfc_mav_vehicle_kind(reader->vehicle.type, MAV_VTOL_STATE_UNDEFINED) == RFC_VEHICLE_MULTICOPTER;
    *s = (guard_streams){
        .last_us = RFC_MAV_NEVER,
        .component = reader->component,
        .firmware = reader->firmware,
        .first_imu = is_px4 || is_narrow ? STREAM_SCALED_IMU : STREAM_HIGHRES_IMU,
        .last_imu = is_px4 && !is_narrow ? STREAM_HIGHRES_IMU : STREAM_SCALED_IMU,
        .rates_hz = {[STREAM_ATTITUDE] = ATTITUDE_HZ,
                     [STREAM_GPS] = GPS_HZ,
                     [STREAM_PRESSURE] = 10,
                     [STREAM_LANDED] = 2,
                     [STREAM_INTEGRITY] = is_px4,
                     [STREAM_SECOND_GPS] = is_narrow ? NARROW_OPTIONAL_HZ : GPS_HZ},
    };
    s->best_imu_hz = is_narrow                            ? NARROW_IMU_HZ
                     : is_ardupilot(s) && !is_multicopter ? PLANE_IMU_HZ
                     : baud < FAST_BAUD                   ? USUAL_IMU_HZ
                     : is_px4                             ? FAST_PX4_IMU_HZ
                                                          : FAST_IMU_HZ;
    streams_restart(s);
    if (!is_multicopter) {
        streams_add_wing(s);
    }
}

/* Give it every frame of the autopilot. */
static void streams_count(guard_streams *s, uint32_t id)
{
    s->link_works = true;
    for (size_t i = 0; i < STREAMS; i++) {
        if (STREAM_IDS[i] == id) {
            s->counts[i]++;
            return;
        }
    }
}

static void streams_acknowledgement(guard_streams *s, const rfc_mav_payload *p)
{
    if (mav_u16(p, AT_COMMAND_ACK_command) == MAV_CMD_SET_MESSAGE_INTERVAL) {
        s->is_acknowledged = true;
        s->is_accepted |= p->at[AT_COMMAND_ACK_result] == MAV_RESULT_ACCEPTED;
    }
}

static void forget_counts(guard_streams *s)
{
    __builtin_memset(s->counts, 0, sizeof s->counts);
    s->link_works = false;
}

static void open_window(guard_streams *s, int64_t t, int64_t wall_us)
{
    s->window_us = t;
    s->window_wall_us = wall_us;
    forget_counts(s);
}

static void ask_for_intervals(const guard_streams *s, const uint8_t *rates_hz, guard_sender *sender)
{
    for (size_t i = 0; i < STREAMS; i++) {
        if (rates_hz[i]) {
            send_rate_request(sender, s->component, STREAM_IDS[i], rates_hz[i]);
        }
    }
}

/* ArduPilot before 4.0 sets rates only for whole groups of messages. */
static void ask_for_groups(const guard_streams *s, guard_sender *sender)
{
    const uint8_t groups[][2] = {{MAV_DATA_STREAM_RAW_SENSORS, usual_imu_hz(s)},
                                 {MAV_DATA_STREAM_EXTENDED_STATUS, 5},
                                 {MAV_DATA_STREAM_EXTRA1, ATTITUDE_HZ},
                                 {MAV_DATA_STREAM_EXTRA2, 5}};
    for (size_t i = 0; i < ROOM_IN(groups); i++) {
        const rfc_mav_payload p = {{[AT_REQUEST_DATA_STREAM_req_message_rate] = groups[i][1],
                                    [AT_REQUEST_DATA_STREAM_target_system] = sender->system,
                                    [AT_REQUEST_DATA_STREAM_target_component] = s->component,
                                    [AT_REQUEST_DATA_STREAM_req_stream_id] = groups[i][0],
                                    [AT_REQUEST_DATA_STREAM_start_stop] = 1}};
        send(sender, ID_REQUEST_DATA_STREAM, &p, LENGTH_REQUEST_DATA_STREAM);
    }
}

static void ask_for_pitot_offset(guard_streams *s, guard_sender *sender)
{
    if (s->has_wing && s->firmware == MAV_AUTOPILOT_PX4 && s->offset_tries <= OPTIONAL_TRIES) {
        s->offset_tries++;
        rfc_mav_payload p = {{[AT_PARAM_REQUEST_READ_target_system] = sender->system,
                              [AT_PARAM_REQUEST_READ_target_component] = s->component}};
        put(&p, AT_PARAM_REQUEST_READ_param_index, 2, UINT16_MAX);
        put_string(&p, AT_PARAM_REQUEST_READ_param_id, sizeof PX4_PITOT_OFFSET, PX4_PITOT_OFFSET);
        send(sender, ID_PARAM_REQUEST_READ, &p, LENGTH_PARAM_REQUEST_READ);
    }
}

/* Under 0.6 of the rate, which is in tenths of a hertz. */
static bool is_short(uint32_t count, uint32_t wanted_dhz, uint32_t elapsed_us)
{
    return (uint64_t)count * 100000000 < (uint64_t)(6 * wanted_dhz) * elapsed_us;
}

static void find_shortfall(guard_streams *s, uint32_t imu_count, uint32_t elapsed_us)
{
    const struct {
        const char *name;
        uint32_t count, wanted_dhz;
    } needs[] = {{"IMU at ", imu_count, 10u * usual_imu_hz(s)},
                 {"attitude at ", s->counts[STREAM_ATTITUDE], 10 * ATTITUDE_HZ},
                 {"GPS at ", s->counts[STREAM_GPS], is_ardupilot(s) ? 50 : 8}}; /* PX4 sends only new fixes */
    s->slow_name = NULL;
    for (size_t i = 0; i < ROOM_IN(needs) && !s->slow_name; i++) {
        if (is_short(needs[i].count, needs[i].wanted_dhz, elapsed_us)) {
            s->slow_name = needs[i].name;
            s->slow_hz = rounded((rfc_real)needs[i].count / ((rfc_real)elapsed_us / 1000000));
        }
    }
}

/* A sensor may be absent, or slow by nature, so its stream alone is no shortfall and gets only a few tries. */
static void choose_optional(guard_streams *s, uint32_t elapsed_us, bool link_works, uint8_t *rates_hz)
{
    for (size_t i = STREAM_SECOND_GPS; i < STREAMS; i++) {
        s->is_fitted[i] |= s->counts[i] && s->rates_hz[i];
        const bool has_tries = s->tries[i] < OPTIONAL_TRIES;
        if (!is_short(s->counts[i], 10u * s->rates_hz[i], elapsed_us)) {
            s->tries[i] = 0;
        } else if (has_tries ? s->is_fitted[i] || s->slow_name : s->is_fitted[i] && s->slow_name) {
            s->tries[i] = (uint8_t)(s->tries[i] + (link_works && has_tries));
            rates_hz[i] = s->rates_hz[i];
        }
    }
}

static void choose_imu(guard_streams *s, uint32_t imu_count, uint32_t elapsed_us, uint8_t *rates_hz)
{
    if (s->refusals == REFUSALS_TO_SLOW_DOWN && s->imu_hz > USUAL_IMU_HZ) {
        s->imu_hz = USUAL_IMU_HZ; /* the autopilot refuses the fast rate, or the link cannot carry it */
        for (size_t i = STREAM_HIGHRES_IMU; i <= STREAM_SCALED_IMU; i++) {
            rates_hz[i] = s->counts[i] || !imu_count ? USUAL_IMU_HZ : 0;
        }
    }
    if (is_short(imu_count, 10u * s->imu_hz, elapsed_us)) {
        rates_hz[s->first_imu] = s->imu_hz;
        if (!s->counts[s->first_imu]) { /* HIGHRES_IMU is a build option of ArduPilot */
            rates_hz[s->last_imu] = s->imu_hz;
        }
    }
}

static void review_window(guard_streams *s, uint32_t elapsed_us, bool link_works, guard_sender *sender)
{
    uint32_t imu_count = 0;
    for (size_t i = 0; i <= (is_ardupilot(s) ? STREAM_RAW_IMU : STREAM_SCALED_IMU); i++) {
        imu_count = s->counts[i] > imu_count ? s->counts[i] : imu_count;
    }
    uint8_t rates_hz[STREAMS] = {0};
    find_shortfall(s, imu_count, elapsed_us);
    choose_optional(s, elapsed_us, link_works, rates_hz);
    if (s->slow_name) {
        s->failed_rounds = (uint8_t)(s->failed_rounds + (s->failed_rounds < MOST_ROUNDS));
        s->refusals = link_works ? (uint8_t)(s->refusals + (s->refusals < REFUSALS_TO_SLOW_DOWN)) : 0;
        for (size_t i = STREAM_ATTITUDE; i < STREAM_SECOND_GPS; i++) {
            rates_hz[i] = is_short(s->counts[i], 10u * s->rates_hz[i], elapsed_us) ? s->rates_hz[i] : 0;
        }
        choose_imu(s, imu_count, elapsed_us, rates_hz);
    } else {
        s->failed_rounds = s->refusals = 0;
    }
    ask_for_intervals(s, rates_hz, sender);
    if (s->slow_name && is_ardupilot(s) && !s->is_accepted) {
        ask_for_groups(s, sender);
    }
    if (link_works) {
        ask_for_pitot_offset(s, sender);
    }
}

/* Rates are measured on the autopilot's clock `t`, which is negative until it is known. The wall counts only while that
 * stands. */
static void streams_request(guard_streams *s, int64_t t, int64_t wall_us, guard_sender *sender)
{
    if (t != s->last_us) {
        s->last_us = t;
        s->progress_wall_us = wall_us;
    }
    if (s->window_wall_us == RFC_MAV_NEVER) {
        open_window(s, t, wall_us);
        send_rate_request(sender, s->component, STREAM_IDS[s->first_imu], s->imu_hz);
        ask_for_intervals(s, s->rates_hz, sender);
        ask_for_pitot_offset(s, sender);
        return;
    }
    if (s->window_us < 0 && t >= 0) {
        open_window(s, t, wall_us);
    }
    const int64_t window_us = (int64_t)WINDOW_US << (s->failed_rounds ? s->failed_rounds - 1 : 0);
    const int64_t still_us =
        wall_us - (s->progress_wall_us > s->window_wall_us ? s->progress_wall_us : s->window_wall_us);
    int64_t elapsed_us = t < 0 ? 0 : t - s->window_us;
    const bool link_works = s->link_works;
    if (still_us >= window_us || still_us >= 2 * WINDOW_US) {
        forget_counts(s);
        elapsed_us = window_us;
    }
    if (elapsed_us >= window_us && wall_us - s->window_wall_us >= LEAST_WALL_US) {
        review_window(s, elapsed_us < LONGEST_ELAPSED_US ? (uint32_t)elapsed_us : LONGEST_ELAPSED_US, link_works,
                      sender);
        open_window(s, t, wall_us);
    }
}

static void streams_advise(guard_streams *s, guard_sender *sender)
{
    if (s->failed_rounds == 0) {
        s->told_unanswered = s->told_slow = false;
    }
    if (s->failed_rounds >= PATIENCE_ROUNDS && !s->is_acknowledged && !s->told_unanswered) {
        s->told_unanswered = true;
        say(sender, MAV_SEVERITY_WARNING, "stream requests are not acknowledged");
    }
    if (s->failed_rounds >= PATIENCE_ROUNDS && !s->told_slow) {
        s->told_slow = true;
        text t;
        begin_text(&t, s->slow_name);
        add_number(&t, s->slow_hz, 1, " Hz weakens detection");
        send_text(sender, MAV_SEVERITY_WARNING, &t);
    }
}
