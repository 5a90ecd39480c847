/* Generated from the daemon's tables by `python -m hil.port.words`. Do not edit. */
#ifndef RFC_GUARD_WORDS_H
#define RFC_GUARD_WORDS_H

/* By rfc_test. */
#define WORDS_OF_ALARMS \
    "GPS position jumped", \
    "GPS position and velocity disagree", \
    "GPS velocity disagrees with the IMU", \
    "GPS drifts away from the IMU", \
    "GPS altitude disagrees with barometer", \
    "GPS moves while the vehicle is still", \
    "GPS is outside the launch area", \
    "GPS came back in the wrong place", \
    "alarm held over a restart", \
    "the paper's CUSUM is over threshold", \
    "GPS drifts away from optical flow", \
    "GPS drifts away from odometry", \
    ""

/* By the bit of rfc_event. */
#define WORDS_OF_WARNINGS \
    NULL, \
    NULL, \
    NULL, \
    NULL, \
    "cannot verify GPS: operator decides", \
    "GPS moved while disarmed: check home", \
    "the receiver suspects spoofing", \
    "IMU: heavy vibration", \
    "IMU: impact, tumble or clipping", \
    "IMU axes disagree with the attitude", \
    "attitude stepped away from the gyro", \
    "compass heading was reset", \
    "IMU says landed, autopilot does not", \
    "GPS receiver holds a stale course", \
    "GPS receiver steps by metres"

/* By receiver and rfc_health. */
#define WORDS_OF_RECEIVERS_SET_ASIDE \
    {"GPS 1 failed: set aside", \
     "GPS 1 failed: set aside", \
     "GPS 1 failed: set aside", \
     "GPS 1 has no fix: set aside", \
     "GPS 1 disagrees: set aside", \
     "GPS 1 is mounted turned: set aside", \
     "GPS 1 has wrong scale: set aside"}, \
    {"GPS 2 failed: set aside", \
     "GPS 2 failed: set aside", \
     "GPS 2 failed: set aside", \
     "GPS 2 has no fix: set aside", \
     "GPS 2 disagrees: set aside", \
     "GPS 2 is mounted turned: set aside", \
     "GPS 2 has wrong scale: set aside"}

/* By threat, and the level that it has come to. */
#define WORDS_OF_INTERFERENCE \
    {"the receiver trusts its signal again", \
     "the receiver has mitigated spoofing", \
     NULL}, \
    {"the receiver's interference has ended", \
     "the receiver copes with some jamming", \
     "the receiver reports jamming"}

/* What each phrase says of spoofing and of jamming. */
#define WORDS_OF_AUTOPILOTS \
    {"GNSS signal spoofed", {{3, 0}}}, \
    {"GNSS signal jammed", {{0, 3}}}, \
    {"GPS reports spoofing indicated", {{3, 0}}}, \
    {"GPS reports multiple spoofing indicated", {{3, 0}}}, \
    {"GPS reports critical jamming state", {{0, 3}}}, \
    {"GPS jamming detected", {{0, 3}}}, \
    {"GPS signal spoofed", {{3, 0}}}, \
    {"GPS signal jammed", {{0, 3}}}, \
    {"GNSS data fusion started", {{1, 1}}}, \
    {"GNSS spoofing indicated", {{3, 0}}}, \
    {"GNSS multiple spoofing indicated", {{3, 0}}}, \
    {"GNSS no spoofing", {{1, 0}}}, \
    {"GNSS jamming indicated and no fix", {{0, 3}}}, \
    {"GNSS no jamming", {{0, 1}}}

/* The same for each event. */
#define EVENTS_OF_PX4 \
    {0x18c1577u, {{3, 0}}}, \
    {0x195f7e5u, {{0, 3}}}, \
    {0x1eaf993u, {{3, 0}}}, \
    {0x1841e62u, {{3, 0}}}, \
    {0x1c30301u, {{0, 3}}}, \
    {0x184f6d6u, {{3, 0}}}, \
    {0x1e4cff8u, {{0, 3}}}, \
    {0x1e95843u, {{1, 1}}}

#endif
