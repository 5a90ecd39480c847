/* Frames the messages that the guard sends. Mirrors mavlink/encoding.py and daemon/messages.py. */
#include "parts.h"

enum { TEXT_BYTES = AT_STATUSTEXT_id - AT_STATUSTEXT_text, HEADER_V1 = 6, HEADER_V2 = 10, CHECKSUM_BYTES = 2 };

static void put(rfc_mav_payload *p, size_t at, size_t size, uint32_t value)
{
    for (size_t i = 0; i < size; i++) {
        p->at[at + i] = (uint8_t)(value >> 8 * i);
    }
}

static uint32_t bits_of(rfc_real value)
{
    const union {
        float value;
        uint32_t bits;
    } field = {.value = (float)value};
    return field.bits;
}

/* Returns how many characters it wrote. */
static size_t put_string(rfc_mav_payload *p, size_t at, size_t room, const char *string)
{
    size_t size = 0;
    for (; size < room && string[size]; size++) {
        p->at[at + size] = (uint8_t)string[size];
    }
    return size;
}

/* Under MAVLink 1, `length` must leave out the extension fields. */
static void send(guard_sender *sender, uint8_t id, const rfc_mav_payload *p, size_t length)
{
    uint8_t frame[HEADER_V2 + sizeof p->at + CHECKSUM_BYTES] = {0};
    const bool is_v1 = sender->version_1;
    while (!is_v1 && length > 1 && !p->at[length - 1]) {
        length--;
    }
    uint8_t *source = frame + (is_v1 ? 2 : 4), *payload = frame + (is_v1 ? HEADER_V1 : HEADER_V2);
    frame[0] = is_v1 ? RFC_MAV_START_V1 : RFC_MAV_START_V2;
    frame[1] = (uint8_t)length;
    source[0] = sender->sequence++;
    source[1] = sender->system;
    source[2] = MAV_COMP_ID_ONBOARD_COMPUTER;
    source[3] = id;
    __builtin_memcpy(payload, p->at, length);
    const uint16_t checksum = rfc_mav_checksum(frame);
    payload[length] = (uint8_t)checksum;
    payload[length + 1] = (uint8_t)(checksum >> 8);
    wire_send(frame, (size_t)(payload - frame) + length + CHECKSUM_BYTES);
}

static void send_heartbeat(guard_sender *sender)
{
    static const rfc_mav_payload p = {{[AT_HEARTBEAT_type] = MAV_TYPE_ONBOARD_CONTROLLER,
                                       [AT_HEARTBEAT_autopilot] = MAV_AUTOPILOT_INVALID,
                                       [AT_HEARTBEAT_system_status] = MAV_STATE_ACTIVE,
                                       [AT_HEARTBEAT_mavlink_version] = 3}};
    send(sender, ID_HEARTBEAT, &p, LENGTH_HEARTBEAT);
}

/* NAMED_VALUE_FLOAT or NAMED_VALUE_INT. */
static void send_value(guard_sender *sender, uint8_t id, uint32_t time_boot_ms, const char *name, uint32_t bits)
{
    _Static_assert(AT_NAMED_VALUE_INT_name == AT_NAMED_VALUE_FLOAT_name, "the two have one layout");
    rfc_mav_payload p = {{0}};
    put(&p, AT_NAMED_VALUE_FLOAT_time_boot_ms, 4, time_boot_ms);
    put(&p, AT_NAMED_VALUE_FLOAT_value, 4, bits);
    put_string(&p, AT_NAMED_VALUE_FLOAT_name, LENGTH_NAMED_VALUE_FLOAT - AT_NAMED_VALUE_FLOAT_name, name);
    send(sender, id, &p, LENGTH_NAMED_VALUE_FLOAT);
}

/* The address, the age and the lack of an altitude keep the vehicle from taking this for traffic. */
static void send_marker(guard_sender *sender, int32_t lat_e7, int32_t lon_e7)
{
    rfc_mav_payload p = {{[AT_ADSB_VEHICLE_tslc] = 10}};
    put(&p, AT_ADSB_VEHICLE_ICAO_address, 4, 0x52464300u | sender->system);
    put(&p, AT_ADSB_VEHICLE_lat, 4, (uint32_t)lat_e7);
    put(&p, AT_ADSB_VEHICLE_lon, 4, (uint32_t)lon_e7);
    put(&p, AT_ADSB_VEHICLE_flags, 2, ADSB_FLAGS_VALID_COORDS | ADSB_FLAGS_VALID_CALLSIGN);
    put_string(&p, AT_ADSB_VEHICLE_callsign, AT_ADSB_VEHICLE_emitter_type - AT_ADSB_VEHICLE_callsign, "RFC EST");
    send(sender, ID_ADSB_VEHICLE, &p, LENGTH_ADSB_VEHICLE);
}

static void send_rate_request(guard_sender *sender, uint8_t component, uint32_t id, uint32_t rate_hz)
{
    rfc_mav_payload p = {{0}};
    put(&p, AT_COMMAND_LONG_param1, 4, bits_of((rfc_real)id));
    put(&p, AT_COMMAND_LONG_param2, 4, bits_of((rfc_real)((1000000 + rate_hz / 2) / rate_hz)));
    put(&p, AT_COMMAND_LONG_command, 2, MAV_CMD_SET_MESSAGE_INTERVAL);
    p.at[AT_COMMAND_LONG_target_system] = sender->system;
    p.at[AT_COMMAND_LONG_target_component] = component;
    send(sender, ID_COMMAND_LONG, &p, LENGTH_COMMAND_LONG);
}

/* A STATUSTEXT that is being written. What does not fit is cut off. */
typedef struct {
    rfc_mav_payload payload;
    size_t size;
} text;

static void add_words(text *t, const char *words)
{
    t->size += put_string(&t->payload, AT_STATUSTEXT_text + t->size, TEXT_BYTES - t->size, words);
}

static void add_number(text *t, uint32_t number, size_t least_digits, const char *unit)
{
    char digits[11] = {0};
    size_t count = 0;
    for (; number || count < least_digits; number /= 10) {
        digits[sizeof digits - 1 - ++count] = (char)('0' + number % 10);
    }
    add_words(t, &digits[sizeof digits - 1 - count]);
    add_words(t, unit);
}

/* Nothing on Earth is further than 20,000 km. */
static void add_length(text *t, rfc_real metres)
{
    if (metres <= 9999) {
        add_number(t, rounded_up(metres), 1, " m");
    } else {
        add_number(t, metres < 20000000 ? rounded_up(metres / 1000) : 20000, 1, " km");
    }
}

static void begin_text(text *t, const char *words)
{
    *t = (text){.size = 0};
    add_words(t, "RFC: ");
    add_words(t, words);
}

static void send_text(guard_sender *sender, uint8_t severity, text *t)
{
    t->payload.at[AT_STATUSTEXT_severity] = severity;
    send(sender, ID_STATUSTEXT, &t->payload, AT_STATUSTEXT_id);
}

static void say(guard_sender *sender, uint8_t severity, const char *words)
{
    text t;
    begin_text(&t, words);
    send_text(sender, severity, &t);
}
