set(BOARD_FLAGS -mcpu=cortex-m0 -mthumb)
