/* Each new raw fix once, at the time it reached the autopilot. GPS_RAW_INT is always the first receiver and GPS2_RAW
 * the second. Neither is ever a blend. */
#include "parts.h"

/* No receiver can report a date before 1980 (3e14), so a smaller stamp is the autopilot's own and no attacker's. */
#define SMALLEST_DATE_US UINT64_C(100000000000000)

enum { NO_FIX_PERIOD_US = 100000, WIDEST_BRACKET_US = 1100000 };

static rfc_mav_report report_of(const rfc_mav_frame *frame, const rfc_mav_payload *p)
{
    uint32_t identity = 2166136261u; /* FNV-1a */
    for (size_t i = 0; i < frame->size; i++) {
        identity = (identity ^ frame->raw[i]) * 16777619u;
    }
#define AT(field) (frame->id == ID_GPS2_RAW ? AT_GPS2_RAW_##field : AT_GPS_RAW_INT_##field)
    return (rfc_mav_report){
        .stamp = mav_u64(p, AT(time_usec)),
        .identity = identity,
        .lat_e7 = (int32_t)mav_u32(p, AT(lat)),
        .lon_e7 = (int32_t)mav_u32(p, AT(lon)),
        .altitude_mm = (int32_t)mav_u32(p, AT(alt)),
        .accuracy_mm = mav_u32(p, AT(h_acc)),
        .hdop_e2 = mav_u16(p, AT(eph)),
        .speed_cmps = mav_u16(p, AT(vel)),
        .course_cdeg = mav_u16(p, AT(cog)),
        .fix_type = p->at[AT(fix_type)],
        .satellites = p->at[AT(satellites_visible)],
    };
#undef AT
}

static bool has_boot_stamp(const rfc_mav_report *report) { return report->stamp && report->stamp < SMALLEST_DATE_US; }

static bool has_fix(const rfc_mav_report *report)
{
    const int32_t lat = report->lat_e7, lon = report->lon_e7;
    const bool on_earth = lat >= -900000000 && lat <= 900000000 && lon >= -1800000000 && lon <= 1800000000;
    return report->fix_type >= GPS_FIX_TYPE_3D_FIX && on_earth && (lat || lon);
}

/* This and the next return RFC_MAV_NEVER for a fix that is repeated or late. */
static int64_t time_by_boot_stamp(rfc_mav_receiver *receiver, const rfc_mav_report *report, int64_t now)
{
    const rfc_mav_report *last = &receiver->last;
    if (report->stamp == last->stamp) { /* ArduPilot sends a fix again until the next arrives */
        return report->lat_e7 == last->lat_e7 && report->lon_e7 == last->lon_e7 ? RFC_MAV_NEVER : now;
    }
    const int64_t t = (int64_t)report->stamp + whole_wraps_us(now - (int64_t)report->stamp);
    if (now - RFC_MAV_LATE_US <= t && t <= now + RFC_MAV_LEAP_US) {
        receiver->on_boot_clock_us = now;
        return t > receiver->fix_us ? t : RFC_MAV_NEVER;
    }
    /* One stray stamp is a late packet. If none fits, they are on some other clock. */
    return now - receiver->on_boot_clock_us > RFC_MAV_LEAP_US ? now : RFC_MAV_NEVER;
}

static int64_t time_by_arrival(rfc_mav_receiver *receiver, const rfc_mav_report *report, int64_t now)
{
    for (size_t i = 0; i < ROOM_IN(receiver->recent); i++) {
        if (report->stamp && receiver->recent[i] == report->identity) {
            return RFC_MAV_NEVER;
        }
    }
    receiver->recent[receiver->next_recent] = report->identity;
    receiver->next_recent = (uint8_t)((receiver->next_recent + 1u) % ROOM_IN(receiver->recent));
    return now;
}

static bool is_new(rfc_mav_receiver *receiver, const rfc_mav_report *report, int64_t *t)
{
    if (!has_fix(report)) {
        const bool is_due = *t - receiver->no_fix_us >= NO_FIX_PERIOD_US;
        receiver->no_fix_us = is_due ? *t : receiver->no_fix_us;
        return is_due;
    }
    *t = has_boot_stamp(report) ? time_by_boot_stamp(receiver, report, *t) : time_by_arrival(receiver, report, *t);
    if (*t != RFC_MAV_NEVER) {
        receiver->last = *report;
    }
    if (*t <= receiver->fix_us) {
        return false;
    }
    receiver->fix_us = *t;
    return true;
}

static rfc_gps fix_of(const rfc_mav_report *report, bool is_suspected)
{
    const bool moves = report->speed_cmps && report->speed_cmps != UINT16_MAX && report->course_cdeg != UINT16_MAX;
    const rfc_real speed_mps = (rfc_real)report->speed_cmps / 100;
    const rfc_real course_rad = (rfc_real)report->course_cdeg / 100 * (MAV_PI / 180);
    return (rfc_gps){
        .lat_e7 = report->lat_e7,
        .lon_e7 = report->lon_e7,
        .altitude_m = (rfc_real)report->altitude_mm / 1000,
        .north_mps = moves ? speed_mps * MATH(cos)(course_rad) : 0,
        .east_mps = moves ? speed_mps * MATH(sin)(course_rad) : 0,
        .hdop = report->hdop_e2 == UINT16_MAX ? 0 : (rfc_real)report->hdop_e2 / 100,
        .accuracy_m = report->accuracy_mm == UINT32_MAX ? 0 : (rfc_real)report->accuracy_mm / 1000,
        .satellites = report->satellites == UINT8_MAX ? 0 : report->satellites,
        .has_fix = has_fix(report),
        .has_altitude = true,
        .has_velocity = moves || !report->speed_cmps,
        .spoofing_flag = is_suspected,
    };
}

/* Takes a report that stands at `now` in the stream. */
static void add_report(rfc_mav_gps *gps, size_t index, const rfc_mav_report *report, int64_t now, rfc_mav_found *found)
{
    rfc_mav_receiver *receiver = &gps->receivers[index];
    receiver->is_fitted |= index == 0 || report->fix_type != GPS_FIX_TYPE_NO_GPS;
    int64_t t = now;
    if (is_new(receiver, report, &t) && receiver->is_fitted) {
        add_sample(found, index ? RFC_MAV_SECOND_GPS : RFC_MAV_GPS, t)->as.gps =
            fix_of(report, now <= gps->spoofed_until_us);
    }
}

/* After lost packets the link may have been out for long, and an honest fix that was given the time from before would
 * look like a jump. So one without a time of its own waits for the next stamp. */
static void gps_read(rfc_mav_gps *gps, const rfc_mav_frame *frame, const rfc_mav_payload *p, int64_t now,
                     bool follows_loss, rfc_mav_found *found)
{
    const size_t index = frame->id == ID_GPS2_RAW;
    const rfc_mav_report report = report_of(frame, p);
    if (follows_loss && !has_boot_stamp(&report)) {
        gps->receivers[index].held = report;
        gps->receivers[index].held_us = now;
        gps->receivers[index].is_holding = true;
    } else {
        add_report(gps, index, &report, now, found);
    }
}

static void gps_release(rfc_mav_gps *gps, int64_t t, rfc_mav_found *found)
{
    for (size_t index = 0; index < ROOM_IN(gps->receivers); index++) {
        rfc_mav_receiver *receiver = &gps->receivers[index];
        if (!receiver->is_holding || t <= receiver->held_us) {
            continue;
        }
        receiver->is_holding = false;
        /* Only of a packet out of sequence may this be asked: the date can step back, and a spoofer's will. */
        const uint64_t newest = receiver->last.stamp, stamp = receiver->held.stamp;
        const bool is_overtaken = has_fix(&receiver->held) && stamp < newest && newest - stamp <= RFC_MAV_LATE_US;
        if (t - receiver->held_us <= WIDEST_BRACKET_US && !is_overtaken) {
            add_report(gps, index, &receiver->held, (receiver->held_us + t) / 2, found);
        }
    }
}
