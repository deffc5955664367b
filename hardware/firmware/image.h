/* What the start-up code and the linker script know about the running image. */
#ifndef IMAGE_H
#define IMAGE_H

#include <stdint.h>

/* 0 stands for a size that is not known. */
typedef struct {
    uint32_t library_flash_bytes; /* with the compiler helpers that it pulls in */
    uint32_t flash_bytes;
    uint32_t ram_bytes; /* with the whole stack */
} image_sizes;

/* Sets up the C variables and calls main(). The stack pointer must be set already. */
void image_start(void);

image_sizes image_measure(void);

/* The lowest word of the stack, or NULL to leave the stack unmeasured. */
uint32_t *image_stack_limit(void);

#endif
