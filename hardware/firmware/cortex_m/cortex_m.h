/* What Cortex-M boards share: the vector table, and a timer made of the core's own counters. */
#ifndef CORTEX_M_H
#define CORTEX_M_H

#include "board.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))

/* Sleeps until the given interrupt, 0 to 31, is pending. No handler runs. */
static inline void cortex_m_sleep_until(uint32_t interrupt)
{
    __asm__ volatile("cpsid i");
    REGISTER(0xE000E100) = 1u << interrupt; /* enable */
    __asm__ volatile("wfi");
    REGISTER(0xE000E280) = 1u << interrupt; /* clear pending */
}

/* Counts cycles with the DWT. Gives TIMER_NONE where that does not count: Cortex-M0, and QEMU. */
board_timer cortex_m_use_dwt(void);

/* Counts cycles with SysTick, for silicon without a DWT. */
board_timer cortex_m_use_systick(void);

/* Counts instructions with SysTick, which `qemu -icount shift=8` advances 256 ns for each.
 * Gives TIMER_NONE unless a loop of known length confirms the rate. */
board_timer cortex_m_use_qemu_icount(uint32_t ticks_per_1000_instructions);
#define QEMU_TICKS(clock_hz) ((clock_hz) / 1000000 * 256)

#endif
