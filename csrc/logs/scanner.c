/* Finds the messages of a DataFlash or ULog file, and makes records of those that are used. */

static uint16_t u16_at(const uint8_t *b) { return (uint16_t)(b[0] | b[1] << 8); }

static uint32_t u32_at(const uint8_t *b) { return u16_at(b) | (uint32_t)u16_at(b + 2) << 16; }

static uint64_t u64_at(const uint8_t *b) { return u32_at(b) | (uint64_t)u32_at(b + 4) << 32; }

static double half_float(uint16_t bits)
{
    const int exponent = bits >> 10 & 31, fraction = bits & 1023;
    const double special = fraction != 0 ? (double)NAN : (double)INFINITY;
    const double size = exponent == 31  ? special
                        : exponent == 0 ? ldexp(fraction, -24)
                                        : ldexp(1024 + fraction, exponent - 25);
    return bits >> 15 ? -size : size;
}

/* Zero if the number does not fit in the `room` that is left. */
static double number_at(const uint8_t *b, size_t room, char code)
{
    union {
        uint32_t bits;
        float value;
    } narrow;
    union {
        uint64_t bits;
        double value;
    } wide;
    switch (code) {
    case '?':
        return room < 1 ? 0 : b[0] != 0;
    case 'b':
        return room < 1 ? 0 : (int8_t)b[0];
    case 'B':
        return room < 1 ? 0 : b[0];
    case 'h':
        return room < 2 ? 0 : (int16_t)u16_at(b);
    case 'H':
        return room < 2 ? 0 : u16_at(b);
    case 'e':
        return room < 2 ? 0 : half_float(u16_at(b));
    case 'i':
        return room < 4 ? 0 : (int32_t)u32_at(b);
    case 'I':
        return room < 4 ? 0 : u32_at(b);
    case 'q':
        return room < 8 ? 0 : (double)(int64_t)u64_at(b);
    case 'Q':
        return room < 8 ? 0 : (double)u64_at(b);
    case 'f':
        narrow.bits = room < 4 ? 0 : u32_at(b);
        return (double)narrow.value;
    default:
        wide.bits = room < 8 ? 0 : u64_at(b);
        return wide.value;
    }
}

void rfc_log_decode(const rfc_log_layout *layout, const char *body, size_t size, rfc_log_record *record)
{
    *record = layout->blank;
    for (size_t i = 0; i < layout->count; i++) {
        const rfc_log_column *column = &layout->columns[i];
        const size_t at = column->at < size ? column->at : size;
        record->values[column->slot] = number_at((const uint8_t *)body + at, size - at, column->code) / column->divisor;
    }
}

/* Says whether there is room for another. */
static bool add_record(rfc_log_scanner *s, const rfc_log_layout *layout, const char *body, size_t size)
{
    if (layout != NULL) {
        rfc_log_decode(layout, body, size, &s->records[s->count++]);
    }
    return s->count < ROOM_IN(s->records);
}

static void skip_byte(rfc_log_scanner *s)
{
    s->at++;
    s->skipped_bytes++;
}

/* DataFlash: two marker bytes, a type and a packed body. */
enum { MARKER_BYTES = 2, DATAFLASH_HEADER = 3, DATAFLASH_LOOKAHEAD = 255 + MARKER_BYTES };

/* The file may end before a marker or within it. */
static bool fits_marker(const uint8_t *b, size_t room)
{
    return (room < 1 || b[0] == 0xA3) && (room < 2 || b[1] == 0x95);
}

rfc_log_stop rfc_log_scan_dataflash(rfc_log_scanner *s, const char *data, size_t size, bool is_last)
{
    const uint8_t *bytes = (const uint8_t *)data;
    s->count = 0;
    while (s->at + (is_last ? MARKER_BYTES : DATAFLASH_LOOKAHEAD) < size) {
        const size_t at = s->at;
        const rfc_log_type *type = &s->types[bytes[at + MARKER_BYTES]];
        const size_t end = at + type->shortest;
        const bool is_known = type->shortest >= DATAFLASH_HEADER && fits_marker(bytes + at, MARKER_BYTES);
        if (is_known && end > size) {
            break;
        }
        if (!is_known || !fits_marker(bytes + end, size - end)) {
            skip_byte(s);
            continue;
        }
        s->message = at;
        s->at = end;
        if (type->is_for_owner) {
            return RFC_LOG_FOR_OWNER;
        }
        if (!add_record(s, type->layout, data + at + DATAFLASH_HEADER, end - at - DATAFLASH_HEADER)) {
            return RFC_LOG_FULL;
        }
    }
    return RFC_LOG_NEEDS_DATA;
}

/* ULog: the size of the body, a letter for its kind, and the body. That of data begins with its subscription. */
enum { ULOG_HEADER = 3, ULOG_DATA_HEADER = 5, ULOG_LOOKAHEAD = RFC_ULOG_TOO_LONG + 20 };

/* The report of a crash may be longer than any other message. */
static bool is_long_text(const uint8_t *b, size_t room)
{
    return room >= 10 && b[2] == 'M' && memcmp(b + 5, "char[", 5) == 0;
}

static bool begins_message(const uint8_t *b, size_t room)
{
    return (u16_at(b) < RFC_ULOG_TOO_LONG && b[2] >= 'A' && b[2] <= 'Z') || is_long_text(b, room);
}

/* Only a message whose content can be checked brings the scanner back in step. */
static bool is_landmark(const uint8_t *b)
{
    return u16_at(b) < RFC_ULOG_TOO_LONG && (b[2] == 'D' || b[2] == 'A' || b[2] == 'F');
}

/* Subscriptions, formats, flags, information, and both kinds of logged text. */
static bool is_for_owner(uint8_t kind)
{
    return kind == 'A' || kind == 'F' || kind == 'B' || kind == 'I' || kind == 'L' || kind == 'C';
}

/* `b` has at least ULOG_DATA_HEADER bytes. */
static bool is_whole_message(const rfc_log_scanner *s, const uint8_t *b, size_t room)
{
    const size_t body = u16_at(b), end = ULOG_HEADER + body;
    if (s->is_out_of_step && !is_landmark(b)) {
        return false;
    }
    if (body >= RFC_ULOG_TOO_LONG) {
        return is_long_text(b, room);
    }
    if (end > room || (room - end >= ULOG_HEADER && !begins_message(b + end, room - end))) {
        return false;
    }
    const rfc_log_type *type = &s->types[u16_at(b + ULOG_HEADER)];
    return b[2] != 'D' || (end >= ULOG_DATA_HEADER && body >= type->shortest && body < type->too_long);
}

rfc_log_stop rfc_log_scan_ulog(rfc_log_scanner *s, const char *data, size_t size, bool is_last)
{
    s->count = 0;
    while (s->at + (is_last ? ULOG_DATA_HEADER - 1 : ULOG_LOOKAHEAD) < size) {
        const uint8_t *b = (const uint8_t *)data + s->at;
        const size_t room = size - s->at, body = u16_at(b), length = ULOG_HEADER + body;
        if (!s->is_out_of_step && body < RFC_ULOG_TOO_LONG && length > room && begins_message(b, room)) {
            break;
        }
        s->is_out_of_step = !is_whole_message(s, b, room);
        if (s->is_out_of_step) {
            skip_byte(s);
            continue;
        }
        s->message = s->at;
        s->at += length;
        s->dropouts += b[2] == 'O';
        if (b[2] == 'D') {
            const rfc_log_layout *layout = s->types[u16_at(b + ULOG_HEADER)].layout;
            if (!add_record(s, layout, data + s->message + ULOG_DATA_HEADER, length - ULOG_DATA_HEADER)) {
                return RFC_LOG_FULL;
            }
        } else if (is_for_owner(b[2])) {
            return RFC_LOG_FOR_OWNER;
        }
    }
    return RFC_LOG_NEEDS_DATA;
}
