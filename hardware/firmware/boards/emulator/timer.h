/* The emulated board's timer: memory that both the firmware and the host's counter see. */
#ifndef EMULATOR_TIMER_H
#define EMULATOR_TIMER_H

#include <stdint.h>

typedef struct {
    uint32_t running;
    uint32_t instructions; /* the library's alone */
} emulator_timer;

#endif
