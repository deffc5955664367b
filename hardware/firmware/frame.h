/* The wire frames: COBS around a version, a type, a sequence number, a payload and a CRC. */
#ifndef FRAME_H
#define FRAME_H

#include <stdbool.h>
#include <stdint.h>

#define FRAME_VERSION 1
#define FRAME_MAX_PAYLOAD_BYTES 2048
#define FRAME_CRC_BYTES 2

typedef struct {
    uint8_t version;
    uint8_t type;
    uint16_t sequence;
} frame_header;

/* Set body and capacity, and zero the rest. */
typedef struct {
    uint8_t *body;
    uint32_t capacity;
    uint32_t length; /* capacity + 1 once the frame is too long */
    uint8_t block_left;
    bool zero_due;
} frame_parser;

/* When this byte ends an intact frame, returns the size of its header and payload, which stay in
 * body until the next call. Otherwise returns 0. */
uint32_t frame_parse(frame_parser *self, uint8_t byte);

/* Sends size bytes of header and payload. Writes the CRC after them, so body must have room. */
void frame_send(uint8_t *body, uint32_t size);

#endif
