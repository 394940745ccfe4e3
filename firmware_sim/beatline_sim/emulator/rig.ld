/* FLASH and RAM are addresses from the command line. No variable has a first value to be copied. */
SECTIONS
{
    .text FLASH : { KEEP(*(.start)) *(.text*) *(.rodata*) *(.srodata*) }
    .ARM.exidx : { *(.ARM.exidx*) }
    .data RAM : { *(.data*) *(.sdata*) }
    ASSERT(SIZEOF(.data) == 0, "a variable has a first value")
    .bss RAM (NOLOAD) : { bss_start = .; *(.bss*) *(.sbss*) . = ALIGN(4); bss_end = .; }
    stack_limit = bss_end;
    stack_top = RAM + 16K;
}
