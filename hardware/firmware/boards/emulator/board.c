/* The board of `rtpat hil --target`, for every core. Its UART is a call that the host answers. */
#include "board.h"

#include "timer.h"

#define BUFFER_BYTES 4096
#ifdef __thumb__
#define CODE_ADDRESS_BIT 1
#else
#define CODE_ADDRESS_BIT 0
#endif

/* The host takes `size` bytes, puts at most `room` in their place, and returns how many. */
typedef uint32_t (*exchange_function)(uint8_t *buffer, uint32_t size, uint32_t room);

extern char ld_emulator_trap[];
extern volatile emulator_timer ld_emulator_timer;

static uint8_t received[BUFFER_BYTES], written[BUFFER_BYTES];
static uint32_t received_size, read_size, written_size;

static uint32_t exchange(uint8_t *buffer, uint32_t size, uint32_t room)
{
    const uintptr_t trap = (uintptr_t)ld_emulator_trap + CODE_ADDRESS_BIT;
    return ((exchange_function)trap)(buffer, size, room);
}

static void hand_over_written(void)
{
    exchange(written, written_size, 0);
    written_size = 0;
}

board_timer board_init(void)
{
    board_timer timer = {TIMER_INSTRUCTIONS, 1000};
    return timer;
}

uint8_t board_read_byte(void)
{
    while (read_size == received_size) {
        hand_over_written();
        received_size = exchange(received, 0, BUFFER_BYTES);
        read_size = 0;
    }
    return received[read_size++];
}

void board_write_byte(uint8_t byte)
{
    if (written_size == BUFFER_BYTES) {
        hand_over_written();
    }
    written[written_size++] = byte;
}

void board_timer_start(void)
{
    ld_emulator_timer.instructions = 0;
    ld_emulator_timer.running = 1;
}

uint32_t board_timer_stop(void)
{
    ld_emulator_timer.running = 0;
    return ld_emulator_timer.instructions;
}
