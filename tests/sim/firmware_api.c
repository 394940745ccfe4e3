/* What a C program may rely on. Its input is an ECG, one sample a line. */
#undef NDEBUG
#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "beatline.h"

static beatline_detector alone, busy, other, copy;

static int drain(beatline_detector *detector)
{
    beatline_event event;
    int count = 0;
    while (beatline_read(detector, &event))
        count++;
    return count;
}

int main(void)
{
    const beatline_settings settings = BEATLINE_DEFAULT_SETTINGS;
    int sample, events = 0, refusals = 0;

    assert(beatline_push(&alone, 0) == BEATLINE_NOT_RUNNING);
    assert(drain(&alone) == 0);
    assert(beatline_init_sized(&alone, (int32_t)sizeof alone - 4, &settings) == BEATLINE_WRONG_HEADER);

    memset(&busy, 0xa5, sizeof busy);
    assert(beatline_init(&alone, NULL) == BEATLINE_OK);
    assert(beatline_init(&busy, &settings) == BEATLINE_OK);
    assert(beatline_init(&other, NULL) == BEATLINE_OK);
    while (scanf("%d", &sample) == 1) {
        assert(beatline_push(&alone, sample) == BEATLINE_OK);
        copy = alone;
        int count = drain(&alone);
        if (count) {
            assert(beatline_push(&copy, sample) == BEATLINE_UNREAD);
            assert(drain(&copy) == count);
            refusals++;
        }
        events += count;

        assert(beatline_push(&busy, sample) == BEATLINE_OK);
        assert(beatline_push(&other, sample * sample % 999) == BEATLINE_OK);
        assert(drain(&busy) == count);
        drain(&other);
        assert(memcmp(&alone, &busy, sizeof alone) == 0);
        assert(memcmp(&alone, &copy, sizeof alone) == 0);
    }
    beatline_finish(&alone);
    assert(beatline_push(&alone, 0) == BEATLINE_NOT_RUNNING);
    events += drain(&alone);
    beatline_finish(&alone);
    assert(drain(&alone) == 0 && refusals > 0);
    printf("%d\n", events);
    return 0;
}
