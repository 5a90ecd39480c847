/* Any sequence of calls with any values: an error changes nothing, and the status is always sound.
 *
 * Trust, probation and calibration take minutes of flight, which no input has time for. So some flights are flown once,
 * and an input begins at a moment of one of them, mostly just before something happens. */
#include "fuzz_flight.h"
#include "monitor_checks.h"

enum { FLIGHTS = 36, FLIGHT_TICKS = 3000, MOST_STARTS = 2048, USUAL_TICKS = 12, RARE_TICKS = 1200, RARITY = 256 };

typedef struct {
    rfc_monitor monitor;
    sensors accepted;
    flight flown;
} moment;

static moment starts[MOST_STARTS];
static size_t start_count;

static uint64_t take_time(input *in, uint64_t now_us) {
    static const int64_t steps_us[16] = {20000,  20000,   1,       2500,     0,          100000,  200000,   500000,
                                         999999, 3000000, 9000000, 90000000, 9000000000, -300000, -6000000, 0};
    const uint8_t choice = take_byte(in);
    uint64_t time_us = now_us + (uint64_t)steps_us[choice % 16];
    if (choice == 255) {
        take(in, &time_us, sizeof time_us);
    }
    return time_us;
}

static int32_t take_angle(input *in, int32_t usual_e7) {
    const uint8_t choice = take_byte(in);
    uint32_t bits = (uint32_t)usual_e7 + (choice < 128 ? choice : 0u - (choice - 128u) * 300u);
    if (choice >= 248) {
        take(in, &bits, sizeof bits);
    }
    return (int32_t)bits;
}

static void take_gps(input *in, rfc_gps *gps) {
    const uint8_t flags = take_byte(in);
    gps->has_fix = !(flags & 1);
    gps->has_velocity = !(flags & 2);
    gps->has_altitude = flags & 4;
    gps->spoofing_flag = flags & 8;
    gps->satellites = (uint8_t)(15 - flags / 16);
    gps->lat_e7 = take_angle(in, gps->lat_e7);
    gps->lon_e7 = take_angle(in, gps->lon_e7);
    gps->altitude_m = take_real(in, gps->altitude_m);
    gps->north_mps = take_real(in, gps->north_mps);
    gps->east_mps = take_real(in, gps->east_mps);
    gps->hdop = take_real(in, 1);
    gps->accuracy_m = take_real(in, 0);
}

/* Whatever the monitor has learned, it must take back. */
static rfc_result calibrate(input *in, rfc_monitor *monitor, const rfc_monitor *earlier) {
    rfc_calibration c = {.kind = (rfc_vehicle_kind)(take_byte(in) % 4)};
    if (rfc_monitor_learned(earlier, &c) == RFC_OK) {
        rfc_monitor fresh;
        const rfc_monitor_config config = rfc_monitor_defaults();
        CHECK(rfc_monitor_init(&fresh, &config) == RFC_OK && rfc_monitor_calibrate(&fresh, &c) == RFC_OK);
    }
    rfc_real *values[] = {&c.airborne_s,     &c.drag_per_s,     &c.drag_noise_mps2, &c.bias_forward_mps2,
                          &c.vibration_mps2, &c.imu_interval_s, &c.gps_interval_s,  &c.bias_right_mps2,
                          &c.gps_latency_s,  &c.gps_noise_mps,  &c.flow_scale};
    for (size_t i = 0; i < sizeof values / sizeof values[0]; i++) {
        take_reals(in, values[i], 1);
    }
    return rfc_monitor_calibrate(monitor, &c);
}

static rfc_result restart(input *in, rfc_monitor *monitor, const sensors *s) {
    rfc_monitor_config config = rfc_monitor_defaults();
    config.tolerance_m = take_real(in, config.tolerance_m);
    config.launch_radius_m = take_real(in, 0);
    config.launch_lat_e7 = take_angle(in, s->gps.lat_e7);
    config.launch_lon_e7 = take_angle(in, s->gps.lon_e7);
    const uint8_t rules = take_byte(in);
    config.paper_rules = rules % 4 == 1;
    config.strict_return = rules & 4;
    return rfc_monitor_init(monitor, &config);
}

static void check_same_estimate(const rfc_monitor *a, const rfc_monitor *b) {
    rfc_monitor_status x, y;
    rfc_monitor_read(a, &x);
    rfc_monitor_read(b, &y);
    CHECK(x.time_us == y.time_us && x.mode == y.mode && x.cause == y.cause && x.alarm_test == y.alarm_test);
    CHECK(x.lat_e7 == y.lat_e7 && x.lon_e7 == y.lon_e7 && x.north_mps == y.north_mps && x.east_mps == y.east_mps);
    CHECK(x.wind_north_mps == y.wind_north_mps && x.wind_east_mps == y.wind_east_mps);
    CHECK(x.error_bound_m == y.error_bound_m && x.statistic == y.statistic && x.hidden_offset_m == y.hidden_offset_m);
}

/* The program restarts with any configuration, and carries on from where it was. */
static rfc_result restart_and_restore(input *in, rfc_monitor *monitor, const sensors *s) {
    rfc_monitor fresh;
    rfc_monitor_status status;
    rfc_result result = restart(in, &fresh, s);
    if (result != RFC_OK) {
        return result;
    }
    rfc_monitor_read(monitor, &status);
    result = rfc_monitor_restore(&fresh, monitor);
    CHECK((result == RFC_OK) == (status.has_position && fresh.settings.paper_rules == monitor->settings.paper_rules));
    if (result == RFC_OK) {
        check_same_estimate(&fresh, monitor);
        CHECK(!(rfc_monitor_take_events(&fresh) & RFC_EVENT_ALARM) == (status.cause != RFC_CAUSE_ALARM));
        *monitor = fresh;
    }
    return result;
}

static rfc_result resume(input *in, rfc_monitor *monitor, const sensors *s, const rfc_monitor *earlier) {
    rfc_monitor_status saved;
    rfc_monitor_read(earlier, &saved);
    saved.time_us = s->time_us;
    saved.cause = (rfc_cause)(take_byte(in) % 5);
    saved.lat_e7 = take_angle(in, saved.lat_e7);
    saved.lon_e7 = take_angle(in, saved.lon_e7);
    saved.north_mps = take_real(in, saved.north_mps);
    saved.east_mps = take_real(in, saved.east_mps);
    saved.error_bound_m = take_real(in, saved.error_bound_m);
    return rfc_monitor_resume(monitor, &saved);
}

enum { KINDS_OF_CALL = 18 };

static rfc_result call(uint8_t kind, input *in, rfc_monitor *monitor, sensors *s, const rfc_monitor *saved) {
    s->time_us = take_time(in, s->time_us);
    switch (kind) {
    case 0:
        take_reals(in, s->imu, 6);
        return send_imu(monitor, s);
    case 1:
        take_reals(in, s->attitude, 3);
        return send_attitude(monitor, s);
    case 2:
    case 3:
        take_gps(in, &s->gps);
        return rfc_monitor_gps(monitor, s->time_us, &s->gps);
    case 4:
        take_reals(in, &s->baro_m, 1);
        return rfc_monitor_baro(monitor, s->time_us, s->baro_m);
    case 5:
        take_reals(in, &s->airspeed_mps, 1);
        return rfc_monitor_airspeed(monitor, s->time_us, s->airspeed_mps);
    case 6: {
        const uint8_t bits = take_byte(in);
        return rfc_monitor_vehicle(monitor, s->time_us, (rfc_vehicle_kind)(bits & 3), bits & 4,
                                   (rfc_airborne)(bits >> 6));
    }
    case 7:
        return rfc_monitor_advance(monitor, s->time_us);
    case 8:
        return rfc_monitor_accept_gps(monitor);
    case 9:
        return restart(in, monitor, s);
    case 10:
        return resume(in, monitor, s, saved);
    case 11:
        return rfc_monitor_restore(monitor, saved);
    case 12:
        return restart_and_restore(in, monitor, s);
    case 14:
        take_gps(in, &s->second_gps);
        return rfc_monitor_second_gps(monitor, s->time_us, &s->second_gps);
    case 15:
        take_reals(in, s->flow, 3);
        return send_flow(monitor, s);
    case 16:
        take_reals(in, &s->range_m, 1);
        return rfc_monitor_range(monitor, s->time_us, s->range_m);
    case 17:
        take_reals(in, s->pose, 5);
        return send_odometry(monitor, s, take_byte(in));
    default:
        return calibrate(in, monitor, saved);
    }
}

static uint8_t random_byte(void) {
    static uint32_t seed = 1;
    seed = seed * 1664525u + 1013904223u;
    return (uint8_t)(seed >> 24);
}

static void keep(const moment *m) {
    if (start_count < MOST_STARTS) {
        starts[start_count++] = *m;
    }
}

/* It changes whenever the monitor has something to tell. */
static uint64_t news_of(rfc_monitor *monitor) {
    rfc_sensors heard;
    rfc_calibration learned;
    rfc_monitor_sensors(monitor, &heard);
    uint64_t news = (uint64_t)rfc_monitor_take_events(monitor) << 1 | (rfc_monitor_learned(monitor, &learned) == RFC_OK);
    for (size_t i = 0; i <= RFC_SENSOR_RANGE; i++) {
        news = news << 3 | heard.of[i].health;
    }
    return news;
}

/* On the ground, then honest for long enough to be learned from, and then through one fault after another. */
static void fly_ahead(int number, rfc_calibration *calibration) {
    static const uint8_t absent[4] = {0, 1 << SECOND_GPS | 1 << FLOW | 1 << ODOMETRY, 1 << FLOW | 1 << ODOMETRY,
                                      1 << SECOND_GPS};
    const rfc_gps fix = {.has_fix = true, .has_velocity = true, .has_altitude = true};
    moment now = {.accepted = {.gps = fix, .second_gps = fix, .flow = {0, 0, 1}, .range_m = 10},
                  .flown = {.drag_per_s = 0.3, .tick_us = 50000, .silent = absent[number % 4]}};
    flight *f = &now.flown;
    f->is_plane = number % 5 == 4;
    const rfc_vehicle_kind kind = f->is_plane ? RFC_VEHICLE_FIXED_WING : RFC_VEHICLE_MULTICOPTER;
    rfc_monitor_config config = rfc_monitor_defaults();
    config.strict_return = number % 3 == 2;
    config.paper_rules = number == 1;
    CHECK(rfc_monitor_init(&now.monitor, &config) == RFC_OK);
    move(f, &now.accepted);
    keep(&now);
    calibration->gps_interval_s *= number % 7 == 6 ? 2 : 1; /* as after a change of receiver */
    CHECK(number % 3 == 0 || rfc_monitor_calibrate(&now.monitor, calibration) == RFC_OK);
    CHECK(rfc_monitor_vehicle(&now.monitor, now.accepted.time_us, kind, false, RFC_AIRBORNE_NO) == RFC_OK);
    uint64_t told = 0;
    for (int tick = 0; tick < FLIGHT_TICKS; tick += 4) {
        if (tick == 100) {
            CHECK(rfc_monitor_vehicle(&now.monitor, now.accepted.time_us, kind, true, RFC_AIRBORNE_YES) == RFC_OK);
            f->wanted_mps = f->is_plane ? 18 : 7;
            f->turn_radps = f->is_plane ? 0.15 : 0.35;
            f->shake_mps2 = 0.6;
        } else if (tick >= 900 && tick % 140 == 0) {
            const uint8_t what = tick % 560 ? random_byte() : 11, how = random_byte();
            change_flight(f, what, how & 64 ? how & 0x0F : how);
            f->silent = what == 11 ? absent[number % 4] : f->silent;
        }
        const moment before = now;
        for (int i = 0; i < 4; i++) {
            fly_one_tick(f, &now.accepted, &now.monitor);
        }
        const uint64_t news = news_of(&now.monitor);
        if ((news != told && (tick > 300 || number < 5)) || tick % 200 == 60) {
            keep(&before);
        }
        told = news & ((1 << 19) - 1); /* without the events */
        (void)rfc_monitor_learned(&now.monitor, calibration);
    }
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    (void)argc, (void)argv;
    rfc_calibration calibration = {0};
    for (int number = 0; number < FLIGHTS; number++) {
        fly_ahead(number, &calibration);
    }
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static moment now;
    static rfc_monitor before, saved;
    input in = {data, size};
    uint16_t start;
    take(&in, &start, sizeof start);
    memcpy(&now, &starts[start % start_count], sizeof now);
    saved = now.monitor;
    int ticks_left = is_one_in(RARITY, data, size) ? RARE_TICKS : USUAL_TICKS;
    while (in.left > 0) {
        const uint8_t kind = take_byte(&in) % (KINDS_OF_CALL + 6);
        if (kind < KINDS_OF_CALL) {
            sensors next = now.accepted;
            memcpy(&before, &now.monitor, sizeof before);
            if (call(kind, &in, &now.monitor, &next, &saved) == RFC_OK) {
                now.accepted = next;
            } else {
                CHECK(memcmp(&before, &now.monitor, sizeof before) == 0);
            }
        } else if (kind < KINDS_OF_CALL + 3) {
            const uint8_t what = take_byte(&in);
            change_flight(&now.flown, what, take_byte(&in));
            continue;
        } else {
            for (int ticks = 1 + 2 * take_byte(&in); ticks > 0 && ticks_left > 0; ticks--, ticks_left--) {
                fly_one_tick(&now.flown, &now.accepted, &now.monitor);
            }
        }
        rfc_monitor_status status;
        (void)rfc_monitor_take_events(&now.monitor);
        rfc_monitor_read(&now.monitor, &status);
        check_status(&status);
        check_sensors(&now.monitor);
        if (status.has_position) {
            saved = now.monitor;
        }
    }
    return 0;
}
