/* The rig on this machine. It counts nothing. */
#include <stdio.h>

#include "rig.h"

static FILE *files[2];

void rig_open(void)
{
    files[RIG_INPUT] = fopen("input", "rb");
    files[RIG_OUTPUT] = fopen("output", "wb");
}

uint32_t rig_read(void *buffer, uint32_t size) { return fread(buffer, 1, size, files[RIG_INPUT]); }
void rig_write(const void *buffer, uint32_t size) { fwrite(buffer, 1, size, files[RIG_OUTPUT]); }

uint32_t rig_ticks(void) { return 0; }
uint32_t rig_ticks_between(uint32_t before, uint32_t after) { return after - before; }
void rig_spin(uint32_t turns) { (void)turns; }

uint32_t *rig_stack_limit(void) { return NULL; }
uint32_t *rig_stack_pointer(void) { return NULL; }
