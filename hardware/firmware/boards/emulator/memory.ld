/* rtpat.hil.emulator maps whatever these symbols say. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x08000000, LENGTH = 1M
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 1M
}

STACK_BYTES = 8K;
ld_ram_end = ORIGIN(RAM) + LENGTH(RAM);
ld_emulator_trap = ORIGIN(FLASH) + LENGTH(FLASH) - 4;
ld_emulator_timer = 0x30000000;
