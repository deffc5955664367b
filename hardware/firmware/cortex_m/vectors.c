#include "cortex_m.h"
#include "image.h"

#define AIRCR REGISTER(0xE000ED0C)
#define AIRCR_RESET_SYSTEM 0x05FA0004u
#define CPACR REGISTER(0xE000ED88)
#define CPACR_FPU_ON (0xFu << 20)

extern uint32_t ld_stack_top[];

static void reset(void)
{
#ifdef __ARM_FP
    /* There is no float here, but a compiler may park integers in the FPU's registers. */
    CPACR |= CPACR_FPU_ON;
    __asm__ volatile("dsb\nisb" : : : "memory");
#endif
    image_start();
}

/* The host then hears that the session is gone, and says so. */
static void fault(void)
{
    AIRCR = AIRCR_RESET_SYSTEM;
    for (;;) {
    }
}

/* No interrupt is ever taken, and every other fault escalates to the hard fault. */
__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack_top;
    void (*reset)(void);
    void (*non_maskable_interrupt)(void);
    void (*hard_fault)(void);
} vectors = {ld_stack_top, reset, fault, fault};
