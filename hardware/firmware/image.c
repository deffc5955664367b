#include "image.h"

/* From sections.ld. */
extern uint32_t ld_flash_start[], ld_flash_end[], ld_library_start[], ld_library_end[];
extern uint32_t ld_stack_limit[], ld_data_load[], ld_data_start[], ld_data_end[], ld_bss_end[];

int main(void);

static uint32_t bytes_between(const uint32_t *start, const uint32_t *end)
{
    return (uint32_t)((uintptr_t)end - (uintptr_t)start);
}

void image_start(void)
{
    /* Volatile, or the loop becomes a call to libc that would count as the library's flash. */
    volatile uint32_t *ram = ld_data_start;
    uint32_t data_words = bytes_between(ld_data_start, ld_data_end) / 4;
    uint32_t all_words = bytes_between(ld_data_start, ld_bss_end) / 4;
    for (uint32_t i = 0; i < all_words; i++) {
        ram[i] = i < data_words ? ld_data_load[i] : 0;
    }
    main();
}

image_sizes image_measure(void)
{
    image_sizes sizes;
    sizes.library_flash_bytes = bytes_between(ld_library_start, ld_library_end);
    sizes.flash_bytes = bytes_between(ld_flash_start, ld_flash_end);
    sizes.ram_bytes = bytes_between(ld_stack_limit, ld_bss_end);
    return sizes;
}

uint32_t *image_stack_limit(void)
{
    return ld_stack_limit;
}
