/* Arm's MPS2 board with the AN386 image, a Cortex-M4 at 25 MHz: start-up, UART 0 and a timer.
 * The UART holds one byte. QEMU waits until that is read; real hardware would need a buffer that
 * an interrupt fills, as a push and its lines of JSON outlast a byte. */
#include <stdint.h>
#include <string.h>

#include "board.h"

#define CLOCK_HZ 25000000
#define BAUD 115200
#define TICK_MS 10

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CONTROL REGISTER(0x40004008)
#define UART_CLEAR REGISTER(0x4000400c)
#define UART_DIVIDER REGISTER(0x40004010)
#define SYSTICK_CONTROL REGISTER(0xe000e010)
#define SYSTICK_RELOAD REGISTER(0xe000e014)
#define NVIC_ENABLE REGISTER(0xe000e100)
#define NVIC_CLEAR REGISTER(0xe000e280)
#define ICSR REGISTER(0xe000ed04)
#define AIRCR REGISTER(0xe000ed0c)
#define CPACR REGISTER(0xe000ed88)

enum { UART_TX = 1, UART_RX = 2, UART_RX_INTERRUPT = 8, UART_IRQ = 1 };
enum { SYSTICK_ON = 7, SYSTICK_WRAPPED = 1 << 16, ICSR_CLEAR_SYSTICK = 1 << 25 };
enum { AIRCR_RESET = 0x05fa0004, CPACR_FPU_ON = 0xf << 20 };

extern char data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];
int main(void);
void reset(void);

/* Under -no-reboot, a reset ends QEMU. */
static void stop(void)
{
    AIRCR = AIRCR_RESET;
    for (;;)
        ;
}

__attribute__((section(".vectors"), used)) static const void *const vectors[] = {
    stack_top, reset, stop, stop,
};

void reset(void)
{
    CPACR |= CPACR_FPU_ON; /* for a program that is built with hard floats */
    __asm__ volatile("dsb\nisb");
    memcpy(data_start, data_image, data_end - data_start);
    memset(bss_start, 0, bss_end - bss_start);
    main();
    stop();
}

void board_start(void)
{
    __asm__ volatile("cpsid i"); /* an interrupt then only wakes the core, and needs no handler */
    UART_DIVIDER = CLOCK_HZ / BAUD;
    UART_CONTROL = UART_TX | UART_RX | UART_RX_INTERRUPT;
    NVIC_ENABLE = UART_IRQ;
    SYSTICK_RELOAD = CLOCK_HZ / 1000 * TICK_MS - 1;
    SYSTICK_CONTROL = SYSTICK_ON;
}

int board_receive(int patience_ms)
{
    while (patience_ms > 0) {
        UART_CLEAR = UART_RX;
        NVIC_CLEAR = UART_IRQ;
        ICSR = ICSR_CLEAR_SYSTICK;
        if (UART_STATE & UART_RX)
            return (int)UART_DATA;
        __asm__ volatile("wfi");
        if (SYSTICK_CONTROL & SYSTICK_WRAPPED)
            patience_ms -= TICK_MS;
    }
    return BOARD_SILENT;
}

void board_send(char byte)
{
    while (UART_STATE & UART_TX)
        ;
    UART_DATA = (uint8_t)byte;
}
