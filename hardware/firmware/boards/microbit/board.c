/* BBC micro:bit v1: an nRF51822, a Cortex-M0 at 16 MHz, with its UART on the USB interface chip.
 * The real chip has no SysTick, so only QEMU gives timing. */
#include "cortex_m/cortex_m.h"

#define CRYSTAL_START REGISTER(0x40000000)
#define GPIO_SET REGISTER(0x50000508)
#define GPIO_CONFIG(pin) REGISTER(0x50000700 + 4 * (pin))
#define GPIO_INPUT 0u
#define GPIO_OUTPUT 3u
#define UART_START_RX REGISTER(0x40002000)
#define UART_START_TX REGISTER(0x40002008)
#define UART_RECEIVED REGISTER(0x40002108)
#define UART_SENT REGISTER(0x4000211C)
#define UART_INTERRUPTS_ON REGISTER(0x40002304)
#define UART_ENABLE REGISTER(0x40002500)
#define UART_TX_PIN REGISTER(0x4000250C)
#define UART_RX_PIN REGISTER(0x40002514)
#define UART_RX_DATA REGISTER(0x40002518)
#define UART_TX_DATA REGISTER(0x4000251C)
#define UART_BAUD REGISTER(0x40002524)
#define UART_ENABLED 4u
#define UART_ON_RECEIVED 4u
#define UART_INTERRUPT 2
#define UART_BAUD_115200 0x01D7E000u

#define CLOCK_HZ 16000000
#define TX_PIN 24u
#define RX_PIN 25u

board_timer board_init(void)
{
    CRYSTAL_START = 1;
    GPIO_SET = 1u << TX_PIN;
    GPIO_CONFIG(TX_PIN) = GPIO_OUTPUT;
    GPIO_CONFIG(RX_PIN) = GPIO_INPUT;
    UART_TX_PIN = TX_PIN;
    UART_RX_PIN = RX_PIN;
    UART_BAUD = UART_BAUD_115200;
    UART_ENABLE = UART_ENABLED;
    UART_INTERRUPTS_ON = UART_ON_RECEIVED;
    UART_START_RX = 1;
    UART_START_TX = 1;
    return cortex_m_use_qemu_icount(QEMU_TICKS(CLOCK_HZ));
}

uint8_t board_read_byte(void)
{
    while (!UART_RECEIVED) {
        cortex_m_sleep_until(UART_INTERRUPT);
    }
    UART_RECEIVED = 0;
    return (uint8_t)UART_RX_DATA;
}

void board_write_byte(uint8_t byte)
{
    UART_SENT = 0;
    UART_TX_DATA = byte;
    while (!UART_SENT) {
    }
}
