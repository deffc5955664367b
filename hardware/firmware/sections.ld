/* The layout of every image. It follows a board's memory.ld, which gives FLASH and RAM. */

ENTRY(image_start)

ld_stack_bytes = DEFINED(STACK_BYTES) ? STACK_BYTES : 3K;

SECTIONS
{
    .vectors : {
        ld_flash_start = .;
        KEEP(*(.vectors))
    } > FLASH

    /* Whatever comes from an archive is the kernels, or a helper that they pull in. */
    .library : ALIGN(4) {
        ld_library_start = .;
        *.a:*(.text .text.*)
        *.a:*(.rodata .rodata.* .srodata .srodata.*)
        . = ALIGN(4);
        ld_library_end = .;
    } > FLASH

    .text : {
        KEEP(*(.text))
        *(.text.* .rodata .rodata.* .srodata .srodata.*)
        . = ALIGN(4);
    } > FLASH

    /* The stack comes first, so that an overflow faults instead of changing the state. */
    .stack (NOLOAD) : ALIGN(16) {
        ld_stack_limit = .;
        . += ld_stack_bytes;
        ld_stack_top = .;
    } > RAM

    .data : ALIGN(4) {
        ld_data_start = .;
        *(.data .data.* .sdata .sdata.*)
        . = ALIGN(4);
        ld_data_end = .;
    } > RAM AT > FLASH
    ld_data_load = LOADADDR(.data);
    ld_flash_end = LOADADDR(.data) + SIZEOF(.data);

    .bss (NOLOAD) : {
        *(.bss .bss.* .sbss .sbss.* COMMON)
        . = ALIGN(4);
        ld_bss_end = .;
    } > RAM AT > RAM

    /DISCARD/ : { *(.ARM.exidx* .ARM.extab* .eh_frame*) }
}
