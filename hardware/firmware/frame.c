#include "frame.h"

#include "board.h"

#define COBS_FULL_BLOCK 255u

static uint32_t crc16(const uint8_t *data, uint32_t size)
{
    uint32_t crc = 0xFFFF;
    for (uint32_t i = 0; i < size; i++) {
        /* Eight steps of x^16 + x^12 + x^5 + 1 at once. */
        uint32_t top = (crc >> 8) ^ data[i];
        top ^= top >> 4;
        crc = ((crc << 8) ^ (top << 12) ^ (top << 5) ^ top) & 0xFFFF;
    }
    return crc;
}

static void append(frame_parser *self, uint8_t byte)
{
    if (self->length < self->capacity) {
        self->body[self->length++] = byte;
    } else {
        self->length = self->capacity + 1;
    }
}

static uint32_t intact_size(const frame_parser *self)
{
    if (self->block_left != 0 || self->length > self->capacity ||
        self->length < sizeof(frame_header) + FRAME_CRC_BYTES) {
        return 0;
    }
    uint32_t size = self->length - FRAME_CRC_BYTES;
    uint32_t crc = self->body[size] | (uint32_t)self->body[size + 1] << 8;
    return crc == crc16(self->body, size) ? size : 0;
}

uint32_t frame_parse(frame_parser *self, uint8_t byte)
{
    uint32_t size = 0;
    if (byte == 0) {
        size = intact_size(self);
        self->length = 0;
        self->block_left = 0;
        self->zero_due = false;
    } else if (self->block_left > 0) {
        append(self, byte);
        self->block_left--;
    } else {
        if (self->zero_due) {
            append(self, 0);
        }
        self->block_left = (uint8_t)(byte - 1);
        self->zero_due = byte != COBS_FULL_BLOCK;
    }
    return size;
}

void frame_send(uint8_t *body, uint32_t size)
{
    uint32_t crc = crc16(body, size);
    body[size++] = (uint8_t)crc;
    body[size++] = (uint8_t)(crc >> 8);

    board_write_byte(0);
    for (uint32_t at = 0; at <= size;) {
        uint32_t code = 1;
        while (code < COBS_FULL_BLOCK && at + code <= size && body[at + code - 1] != 0) {
            code++;
        }
        board_write_byte((uint8_t)code);
        for (uint32_t i = 1; i < code; i++) {
            board_write_byte(body[at++]);
        }
        if (code != COBS_FULL_BLOCK) {
            at++; /* the zero that the block stands for */
        }
    }
    board_write_byte(0);
}
