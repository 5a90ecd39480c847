/* host_framing PASSES [CONTENDER FILE]...: for each pair, prints the frames found and the best time of a pass in ns.
 * The pairs take turns. Built with WITH_MAVLINK, it also has the parser that the MAVLink project generates. */
#define _POSIX_C_SOURCE 199309L
#include "mavlink/reader.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static rfc_mav_framer framer;
static rfc_mav_reader reader;

static size_t frame_in_pieces(const uint8_t *bytes, size_t size, size_t piece, bool reads)
{
    size_t frames = 0;
    rfc_mav_frame frame;
    rfc_mav_found found;
    for (size_t at = 0; at < size; at += piece) {
        for (rfc_mav_bytes input = {bytes + at, piece}; rfc_mav_next(&framer, &input, false, &frame); frames++) {
            if (reads && !reader.is_following && rfc_mav_is_autopilot(&frame)) {
                rfc_mav_follow(&reader, &frame);
            }
            if (reads && rfc_mav_is_ours(&reader, &frame)) {
                rfc_mav_take(&reader, &frame, &found);
            }
        }
    }
    return frames;
}

static size_t whole(const uint8_t *bytes, size_t size) { return frame_in_pieces(bytes, size, size, false); }
static size_t bytewise(const uint8_t *bytes, size_t size) { return frame_in_pieces(bytes, size, 1, false); }
static size_t with_reader(const uint8_t *bytes, size_t size) { return frame_in_pieces(bytes, size, size, true); }

#ifdef WITH_MAVLINK
#include "ardupilotmega/mavlink.h"

static size_t theirs(const uint8_t *bytes, size_t size)
{
    static mavlink_message_t message;
    static mavlink_status_t status;
    size_t frames = 0;
    mavlink_reset_channel_status(MAVLINK_COMM_0);
    for (size_t at = 0; at < size; at++) {
        frames += mavlink_parse_char(MAVLINK_COMM_0, bytes[at], &message, &status);
    }
    return frames;
}
#endif

typedef size_t contender(const uint8_t *bytes, size_t size);

static contender *contender_named(const char *name)
{
#ifdef WITH_MAVLINK
    if (strcmp(name, "theirs") == 0) {
        return theirs;
    }
#endif
    return strcmp(name, "whole") == 0 ? whole : strcmp(name, "bytewise") == 0 ? bytewise : with_reader;
}

/* callgrind counts what happens in here. */
__attribute__((noinline)) size_t timed_pass(contender *run, const uint8_t *bytes, size_t size);
size_t timed_pass(contender *run, const uint8_t *bytes, size_t size)
{
    const volatile size_t frames = run(bytes, size); /* not a tail call */
    return frames;
}

/* It writes down its count after this. */
__attribute__((noinline)) void report(size_t frames, double ns);
void report(size_t frames, double ns) { printf("%zu %.0f\n", frames, ns); }

static double processor_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return 1e9 * (double)now.tv_sec + (double)now.tv_nsec;
}

int main(int argc, char **argv)
{
    static uint8_t bytes[1 << 20];
    double best_ns[argc];
    const int passes = atoi(argv[1]);
    for (int pass = 1; pass <= passes; pass++) {
        for (int i = 2; i + 1 < argc; i += 2) {
            FILE *file = fopen(argv[i + 1], "rb");
            if (!file) {
                return 1;
            }
            const size_t size = fread(bytes, 1, sizeof bytes, file);
            fclose(file);
            framer = (rfc_mav_framer){0};
            reader = (rfc_mav_reader){0};
            const double start_ns = processor_ns();
            const size_t frames = timed_pass(contender_named(argv[i]), bytes, size);
            const double ns = processor_ns() - start_ns;
            best_ns[i] = pass == 1 || ns < best_ns[i] ? ns : best_ns[i];
            if (pass == passes) {
                report(frames, best_ns[i]);
            }
        }
    }
    return 0;
}
