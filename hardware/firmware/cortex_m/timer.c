#include "cortex_m.h"

#define DEMCR REGISTER(0xE000EDFC)
#define DEMCR_TRACE_ENABLE (1u << 24)
#define DWT_CONTROL REGISTER(0xE0001000)
#define DWT_CYCLES REGISTER(0xE0001004)
#define DWT_LOCK REGISTER(0xE0001FB0)
#define DWT_UNLOCK_KEY 0xC5ACCE55u /* a Cortex-M7 needs it; the others ignore it */
#define SYSTICK_CONTROL REGISTER(0xE000E010)
#define SYSTICK_RELOAD REGISTER(0xE000E014)
#define SYSTICK_VALUE REGISTER(0xE000E018)
#define SYSTICK_RUN_ON_CORE_CLOCK 5u
#define SYSTICK_MAX 0xFFFFFFu

static volatile uint32_t *counter = &SYSTICK_VALUE;
static uint32_t started;

void board_timer_start(void)
{
    started = *counter;
}

uint32_t board_timer_stop(void)
{
    uint32_t now = *counter;
    return counter == &DWT_CYCLES ? now - started : (started - now) & SYSTICK_MAX;
}

__attribute__((noinline)) static uint32_t time_loop(uint32_t instructions)
{
    board_timer_start();
    __asm__ volatile(".syntax unified\n1: subs %0, #2\nbne 1b" : "+l"(instructions) : : "cc");
    return board_timer_stop();
}

static board_timer describe(timer_unit unit, uint32_t ticks_per_1000_units)
{
    board_timer timer = {unit, ticks_per_1000_units};
    return timer;
}

static board_timer cycles_if_counting(void)
{
    return describe(time_loop(100) != 0 ? TIMER_CYCLES : TIMER_NONE, 1000);
}

board_timer cortex_m_use_dwt(void)
{
#if __ARM_ARCH_ISA_THUMB >= 2
    DEMCR |= DEMCR_TRACE_ENABLE;
    DWT_LOCK = DWT_UNLOCK_KEY;
    DWT_CONTROL |= 1;
    counter = &DWT_CYCLES;
    return cycles_if_counting();
#else
    return describe(TIMER_NONE, 1000);
#endif
}

board_timer cortex_m_use_systick(void)
{
    SYSTICK_RELOAD = SYSTICK_MAX;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = SYSTICK_RUN_ON_CORE_CLOCK;
    counter = &SYSTICK_VALUE;
    return cycles_if_counting();
}

board_timer cortex_m_use_qemu_icount(uint32_t ticks_per_1000_instructions)
{
    cortex_m_use_systick();
    uint32_t ticks = time_loop(2000) - time_loop(1000);
    /* Each of the two readings may be a tick off. */
    int confirmed = ticks + 2 - ticks_per_1000_instructions <= 4;
    return describe(confirmed ? TIMER_INSTRUCTIONS : TIMER_NONE, ticks_per_1000_instructions);
}
