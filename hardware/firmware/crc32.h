/* zlib's CRC-32, a little-endian word at a time. Start from 0. */
#ifndef CRC32_H
#define CRC32_H

#include <stdint.h>

static inline uint32_t crc32_add_word(uint32_t crc, uint32_t word)
{
    static const uint32_t of_nibble[16] = {
        0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4,
        0x4DB26158, 0x5005713C, 0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
        0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C};
    crc = ~crc ^ word;
    for (int nibble = 0; nibble < 8; nibble++) {
        crc = (crc >> 4) ^ of_nibble[crc & 15];
    }
    return ~crc;
}

#endif
