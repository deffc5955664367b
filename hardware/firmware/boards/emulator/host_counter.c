/* Runs on the host, as Unicorn's hook for each block of the library's code. A hook in Python would
 * take most of a replay's time, and a hook for each instruction misses those that IT skips. */
#include "timer.h"

/* Mirrored in rtpat.hil.emulator. */
typedef struct {
    emulator_timer *timer;
    const uint16_t *flash;
    uint64_t *profile; /* instructions, by the halfword at which their block starts */
    int (*stop)(void *engine);
    uint64_t flash_address;
    int64_t blocks_left; /* until the code is taken to hang */
    uint64_t is_thumb;
} counter;

static int is_wide(const counter *self, uint16_t first_halfword)
{
    return self->is_thumb ? first_halfword >= 0xE800 : (first_halfword & 3) == 3;
}

#ifdef _WIN32
__declspec(dllexport)
#endif
void count_block(void *engine, uint64_t address, uint32_t size, counter *self)
{
    if (--self->blocks_left < 0) {
        self->stop(engine);
    }
    if (!self->timer->running) {
        return;
    }
    uint64_t first = (address - self->flash_address) / 2;
    uint32_t instructions = 0;
    for (uint64_t at = first; at < first + size / 2; at += is_wide(self, self->flash[at]) ? 2 : 1) {
        instructions++;
    }
    self->timer->instructions += instructions;
    self->profile[first] += instructions;
}
