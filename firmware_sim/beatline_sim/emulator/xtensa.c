/* The rig on QEMU's Xtensa simulator, with its files on the host by `simcall`. */
#include "rig.h"

enum { EXIT = 1, READ = 3, WRITE = 4, OPEN = 5 };
enum { READ_ONLY = 0, WRITE_AND_CREATE = 0101, PERMISSIONS = 0600 };

extern uint32_t stack_limit[];
int main(void);
void reset(void);

/* The simulator's memory starts as zeros, so no variable needs clearing. */
__asm__(".section .start, \"ax\"\n.literal_position\n.global _start\n"
        "_start: movi a1, stack_top\ncall0 reset\n.text\n"
        ".align 4\n.global rig_spin\nrig_spin: addi a2, a2, -1\nbnez a2, rig_spin\nret\n"
        ".align 4\n.global rig_stack_pointer\nrig_stack_pointer: mov a2, a1\nret\n");

static uint32_t files[2];

static uint32_t call_host(uint32_t operation, uint32_t first, uint32_t second, uint32_t third)
{
    register uint32_t a2 __asm__("a2") = operation, a3 __asm__("a3") = first;
    register uint32_t a4 __asm__("a4") = second, a5 __asm__("a5") = third;
    __asm__ volatile("simcall" : "+r"(a2), "+r"(a3) : "r"(a4), "r"(a5) : "memory");
    return a2;
}

void rig_open(void)
{
    files[RIG_INPUT] = call_host(OPEN, (uint32_t)"input", READ_ONLY, 0);
    files[RIG_OUTPUT] = call_host(OPEN, (uint32_t)"output", WRITE_AND_CREATE, PERMISSIONS);
}

uint32_t rig_read(void *buffer, uint32_t size)
{
    return call_host(READ, files[RIG_INPUT], (uint32_t)buffer, size);
}

void rig_write(const void *buffer, uint32_t size)
{
    call_host(WRITE, files[RIG_OUTPUT], (uint32_t)buffer, size);
}

uint32_t rig_ticks(void)
{
    uint32_t ticks;
    __asm__ volatile("rsr.ccount %0" : "=r"(ticks));
    return ticks;
}

uint32_t rig_ticks_between(uint32_t before, uint32_t after) { return after - before; }

uint32_t *rig_stack_limit(void) { return stack_limit; }

/* The core has no division. An ESP8266 has this in its ROM, so libgcc leaves it out. */
uint32_t __udivsi3(uint32_t dividend, uint32_t divisor)
{
    uint32_t quotient = 0;
    for (int bit = 31; bit >= 0; bit--) {
        if (dividend >> bit >= divisor) {
            dividend -= divisor << bit;
            quotient |= 1u << bit;
        }
    }
    return quotient;
}

void reset(void) { call_host(EXIT, main(), 0, 0); }
