/* All that the harness needs from a board. It runs no interrupt handler. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

typedef enum { TIMER_NONE = 0, TIMER_INSTRUCTIONS = 1, TIMER_CYCLES = 2 } timer_unit;

typedef struct {
    timer_unit unit;
    uint32_t ticks_per_1000_units;
} board_timer;

/* Starts the clocks, the UART and the timer, and says what the timer counts. */
board_timer board_init(void);

/* Both wait for as long as it takes. The host sends nothing while a reply is due. */
uint8_t board_read_byte(void);
void board_write_byte(uint8_t byte);

/* Stop returns the ticks since start. Their own cost must be the same each time. */
void board_timer_start(void);
uint32_t board_timer_stop(void);

#endif
