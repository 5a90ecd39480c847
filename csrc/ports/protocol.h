/* The port's serial protocol, without any I/O: bytes in, monitor calls, bytes out. docs/porting.md has the format. */
#ifndef RFC_PORT_PROTOCOL_H
#define RFC_PORT_PROTOCOL_H

#include "rfc_monitor.h"

#include <stddef.h>

#define PORT_VERSION 1u
#define PORT_REQUEST_BYTES 48u /* the longest request, with its checksum, is 41 */
#define PORT_REPLY_BYTES 127u  /* a reply in which every byte has to be escaped */

typedef struct {
    rfc_monitor *monitor;
    rfc_monitor_status status;
    uint32_t events;         /* raised since the last reply */
    uint32_t refused;        /* requests that the monitor refused, or that are not known */
    uint32_t damaged_frames; /* frames with a wrong checksum, escape or length */
    uint8_t request[PORT_REQUEST_BYTES];
    size_t length;
    bool escaped, spoiled;
} port;

/* Starts the monitor with its defaults. */
void port_start(port *link, rfc_monitor *monitor);

/* Takes one byte. True if that completed a sound frame: call port_execute before the next byte. */
bool port_receive(port *link, uint8_t byte);

/* Hands the request to the monitor and reads its status. True if a reply is due. */
bool port_execute(port *link);

/* Writes the status as a frame and returns its length. The board supplies the two diagnostic numbers. */
size_t port_reply(port *link, uint32_t ticks, uint32_t stack_bytes, uint8_t frame[PORT_REPLY_BYTES]);

#endif
