/* Arm MPS2 with the AN386 image: a Cortex-M4 at 25 MHz, and UART0. */
#include "cortex_m/cortex_m.h"

#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CONTROL REGISTER(0x40004008)
#define UART_CLEAR_INTERRUPT REGISTER(0x4000400C)
#define UART_DIVIDER REGISTER(0x40004010)
#define UART_TX 1u /* in STATE, the buffer is full; in CONTROL, it is enabled */
#define UART_RX 2u
#define UART_RX_INTERRUPT_ON 8u
#define UART_RX_INTERRUPT 0

#define CLOCK_HZ 25000000
#define BAUD 115200

board_timer board_init(void)
{
    UART_DIVIDER = CLOCK_HZ / BAUD;
    UART_CONTROL = UART_TX | UART_RX | UART_RX_INTERRUPT_ON;
    board_timer timer = cortex_m_use_dwt();
    return timer.unit != TIMER_NONE ? timer : cortex_m_use_qemu_icount(QEMU_TICKS(CLOCK_HZ));
}

uint8_t board_read_byte(void)
{
    while (!(UART_STATE & UART_RX)) {
        cortex_m_sleep_until(UART_RX_INTERRUPT);
    }
    UART_CLEAR_INTERRUPT = UART_RX;
    return (uint8_t)UART_DATA;
}

void board_write_byte(uint8_t byte)
{
    while (UART_STATE & UART_TX) {
    }
    UART_DATA = byte;
}
