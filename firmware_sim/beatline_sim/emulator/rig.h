/* What the rig needs of a platform. */
#include <stdint.h>

enum { RIG_INPUT, RIG_OUTPUT }; /* the files "input" and "output" */

void rig_open(void);
uint32_t rig_read(void *buffer, uint32_t size); /* gives the bytes that there were */
void rig_write(const void *buffer, uint32_t size);

/* A counter that follows the instructions. Python works out how, from rig_spin. */
uint32_t rig_ticks(void);
uint32_t rig_ticks_between(uint32_t before, uint32_t after);
void rig_spin(uint32_t turns); /* two instructions a turn */

/* Where the stack may grow to, or 0 if it cannot be watched. */
uint32_t *rig_stack_limit(void);
uint32_t *rig_stack_pointer(void);
