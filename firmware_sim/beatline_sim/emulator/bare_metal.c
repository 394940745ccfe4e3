/* The rig on an emulated Arm or RISC-V core, with its files on the host by semihosting. */
#include "rig.h"

enum { OPEN = 0x01, WRITE = 0x05, READ = 0x06, EXIT = 0x18 };
enum { READ_BINARY = 1, WRITE_BINARY = 5 };
enum { ENDED_WELL = 0x20026, ENDED_BADLY = 0x20023 };

extern uint32_t bss_start[], bss_end[], stack_limit[], stack_top[];
int main(void);
void reset(void), fault(void);

#ifdef __arm__

#define SYSTICK ((volatile uint32_t *)0xe000e010) /* control, reload, value */
#define TICK_MASK 0xffffff

__attribute__((section(".start"), used)) static const void *const vectors[] = {
    stack_top, reset, fault, fault,
};

static uint32_t call_host(uint32_t operation, const void *argument)
{
    register uint32_t result __asm__("r0") = operation;
    register const void *pointer __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(result) : "r"(pointer) : "memory");
    return result;
}

static void start_counter(void)
{
    SYSTICK[1] = TICK_MASK;
    SYSTICK[0] = 5; /* on, from the processor's clock */
}

uint32_t rig_ticks(void) { return -SYSTICK[2]; }

__asm__(".syntax unified\n.text\n"
        ".global rig_spin\n.thumb_func\nrig_spin: subs r0, 1\nbne rig_spin\nbx lr\n"
        ".global rig_stack_pointer\n.thumb_func\nrig_stack_pointer: mov r0, sp\nbx lr\n");

#else

#define TICK_MASK 0xffffffff
#define WITH_CSR(code) ".option push\n.option arch, +zicsr\n" code "\n.option pop\n"

__asm__(".section .start, \"ax\"\nla sp, stack_top\nla t0, 1f\n" WITH_CSR("csrw mtvec, t0")
        "j reset\n.balign 4\n1: j fault\n.text\n");

static uint32_t call_host(uint32_t operation, const void *argument)
{
    register uint32_t result __asm__("a0") = operation;
    register const void *pointer __asm__("a1") = argument;
    __asm__ volatile(".balign 16\n.option push\n.option norvc\n"
                     "slli zero, zero, 0x1f\nebreak\nsrai zero, zero, 7\n.option pop"
                     : "+r"(result) : "r"(pointer) : "memory");
    return result;
}

static void start_counter(void) {}

uint32_t rig_ticks(void)
{
    uint32_t ticks;
    __asm__ volatile(WITH_CSR("csrr %0, minstret") : "=r"(ticks));
    return ticks;
}

__asm__(".text\n"
        ".global rig_spin\nrig_spin: addi a0, a0, -1\nbnez a0, rig_spin\nret\n"
        ".global rig_stack_pointer\nrig_stack_pointer: mv a0, sp\nret\n");

#endif

static uint32_t files[2];

static uint32_t call_with(uint32_t operation, uint32_t first, uint32_t second, uint32_t third)
{
    const uint32_t arguments[] = {first, second, third};
    return call_host(operation, arguments);
}

void rig_open(void)
{
    files[RIG_INPUT] = call_with(OPEN, (uint32_t)"input", READ_BINARY, sizeof "input" - 1);
    files[RIG_OUTPUT] = call_with(OPEN, (uint32_t)"output", WRITE_BINARY, sizeof "output" - 1);
}

uint32_t rig_read(void *buffer, uint32_t size)
{
    return size - call_with(READ, files[RIG_INPUT], (uint32_t)buffer, size);
}

void rig_write(const void *buffer, uint32_t size)
{
    call_with(WRITE, files[RIG_OUTPUT], (uint32_t)buffer, size);
}

uint32_t rig_ticks_between(uint32_t before, uint32_t after) { return (after - before) & TICK_MASK; }

uint32_t *rig_stack_limit(void) { return stack_limit; }

void fault(void) { call_host(EXIT, (const void *)ENDED_BADLY); }

void reset(void)
{
    for (volatile uint32_t *word = bss_start; word < bss_end; word++)
        *word = 0;
    start_counter();
    call_host(EXIT, (const void *)(main() ? ENDED_BADLY : ENDED_WELL));
}
