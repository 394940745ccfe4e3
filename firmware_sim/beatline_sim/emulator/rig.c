/* Push a file of samples through the library, and write the events and what they cost.
 * The layouts here are those in board.py. */
#include "beatline.h"
#include "rig.h"

#define BLOCK 32 /* samples read at once */
#define HELD 4   /* events written at once: the detector needs nearly all of the RAM */
#define PAINT 0x5ca1ab1eu

static struct {
    beatline_settings settings;
    int32_t asystole_from_start;
    int32_t counting; /* reading the counter slows an emulator down */
    int32_t turns;    /* for rig_spin */
} job;

static struct {
    uint64_t ticks;
    uint32_t worst_ticks, idle_ticks, spin_ticks, stack_bytes, state_bytes;
    int32_t result;
} summary;

static struct {
    beatline_detector detector;
    uint32_t guard; /* shows a write past its end */
} memory;

static struct {
    int32_t sample;
    beatline_event event;
} found[HELD];
static int32_t kept;

static int32_t samples[BLOCK];

static uint32_t time_spin(uint32_t turns)
{
    uint32_t before = rig_ticks();
    rig_spin(turns);
    return rig_ticks_between(before, rig_ticks());
}

static void calibrate(void)
{
    uint32_t before = rig_ticks();
    summary.idle_ticks = rig_ticks_between(before, rig_ticks());
    summary.spin_ticks = time_spin(job.turns + 1) - time_spin(1);
}

static void note_cost(uint32_t ticks)
{
    summary.ticks += ticks;
    if (ticks > summary.worst_ticks)
        summary.worst_ticks = ticks;
}

static void write_events(void)
{
    if (kept)
        rig_write(found, kept * sizeof *found);
    kept = 0;
}

static void read_events(int32_t now)
{
    while (beatline_read(&memory.detector, &found[kept].event)) {
        found[kept++].sample = now;
        if (kept == HELD)
            write_events();
    }
}

int main(void)
{
    beatline_detector *detector = &memory.detector;
    uint32_t *limit = rig_stack_limit(), *top = rig_stack_pointer(), size;
    int32_t now = -1;

    rig_open();
    rig_read(&job, sizeof job);
    calibrate();
    for (volatile uint32_t *word = limit; limit && word < top; word++)
        *word = PAINT;
    memory.guard = PAINT;

    int32_t result = beatline_init(detector, &job.settings);
    if (!result && job.asystole_from_start)
        beatline_asystole_from_start(detector);
    while (!result && (size = rig_read(samples, sizeof samples) / sizeof *samples)) {
        for (uint32_t i = 0; i < size && !result; i++) {
            uint32_t before = job.counting ? rig_ticks() : 0;
            result = beatline_push(detector, samples[i]);
            read_events(++now);
            if (job.counting)
                note_cost(rig_ticks_between(before, rig_ticks()));
            write_events();
        }
    }
    beatline_finish(detector);
    read_events(now);
    write_events();

    while (limit && *limit == PAINT)
        limit++;
    summary.stack_bytes = limit ? (top - limit) * sizeof *top : 0;
    summary.state_bytes = sizeof *detector;
    summary.result = result;
    rig_write(&summary, sizeof summary);
    return memory.guard != PAINT;
}
