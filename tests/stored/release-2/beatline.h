/* Beatline 0.1.0 for host, profile "whole": R peaks, beat classes, quality, alarms and HRV.
 * It belongs to the libbeatline.a that was written with it.
 *
 *     static beatline_detector detector;
 *     beatline_event event;
 *
 *     beatline_init(&detector, NULL);
 *     for (;;) {
 *         beatline_push(&detector, next_sample_in_microvolts());
 *         while (beatline_read(&detector, &event))
 *             act_on(&event);
 *     }
 *
 * The library has no variables and no heap, so detectors are independent of each other. One
 * detector must not be in two calls at once, as from a thread and an interrupt.
 * Beatline is not a medical device.
 */
#ifndef BEATLINE_H
#define BEATLINE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define BEATLINE_RATE_HZ 200 /* push this many samples a second */
#define BEATLINE_WHOLE 1 /* 1 with models and alarms, 0 with peaks and PVC rules alone */

/* Push one of these in place of a sample, so that time goes on. */
#define BEATLINE_MISSING INT32_MIN
#define BEATLINE_SAMPLE_LEAD_OFF (INT32_MIN + 1)

enum beatline_result {
    BEATLINE_OK = 0,
    BEATLINE_UNREAD = -1,       /* read the waiting events, and push the sample again */
    BEATLINE_NOT_RUNNING = -2,  /* call beatline_init first */
    BEATLINE_BAD_SETTING = -3,  /* one is outside its range */
    BEATLINE_WRONG_HEADER = -4  /* this file is from another build than the library */
};

/* Ignore a type that you do not know: a later version may add one. */
enum beatline_type {
    BEATLINE_PEAK = 1,    /* an R wave, as early as possible; provisional */
    BEATLINE_BEAT = 2,    /* a confirmed beat, within 2 s */
    BEATLINE_EPISODE = 3, /* a rhythm or an alarm starts or ends; every start gets its end */
    BEATLINE_QUALITY = 4, /* the signal's state changes */
    BEATLINE_HRV = 5      /* after 32 RR intervals, with the age of their last beat */
};

enum beatline_episode {
    BEATLINE_VF = 0,
    BEATLINE_ASYSTOLE = 1,
    BEATLINE_VT = 2,
    BEATLINE_BRADY = 3,
    BEATLINE_TACHY = 4,
    BEATLINE_PAUSE = 5,
    BEATLINE_SVT = 6,
    BEATLINE_AF = 7,
    BEATLINE_BIGEMINY = 8,
    BEATLINE_TRIGEMINY = 9,
    BEATLINE_COUPLET = 10
};

enum beatline_priority {
    BEATLINE_LOW = 1,
    BEATLINE_MEDIUM = 2,
    BEATLINE_HIGH = 3
};

enum beatline_quality {
    BEATLINE_GOOD = 1,
    BEATLINE_NOISY = 2,
    BEATLINE_LEAD_OFF = 3,
    BEATLINE_NO_SIGNAL = 4
};

/* For a table: const char *const names[] = BEATLINE_EPISODE_NAMES; */
#define BEATLINE_TYPE_NAMES {"", "peak", "beat", "episode", "quality", "hrv"}
#define BEATLINE_EPISODE_NAMES \
    {"vf", "asystole", "vt", "brady", "tachy", "pause", "svt", "af", "bigeminy", "trigeminy", "couplet"}
#define BEATLINE_PRIORITY_NAMES {"", "low", "medium", "high"}
#define BEATLINE_QUALITY_NAMES {"unknown", "good", "noisy", "lead_off", "no_signal"}

/* Heart rate variability, over the normal-to-normal intervals among the 32. */
typedef struct {
    int32_t mean_nn_us;
    int32_t sdnn_us;
    int32_t rmssd_us;
    int32_t sdsd_us;
    int32_t sd1_sd2_permille;
    int32_t spectral_entropy_microbits;
    int8_t pnn10_percent;
    int8_t pnn50_percent;
    int8_t pnn100_percent;
    int8_t abnormal; /* 1 if a forest finds all 32 intervals, ectopic ones too, unlike a normal rhythm */
} beatline_hrv;

/* Fields that are for another type of event are 0. */
typedef struct {
    int32_t age_us;       /* how long before the last sample it happened, filter delay removed */
    int32_t rr_us;        /* beat: since the one before; 0 for a first beat and after lost data */
    int32_t mean_rr_us;   /* beat: over up to eight intervals, for a heart rate; 0 if unknown */
    int32_t qrs_width_us; /* beat */
    int8_t type;          /* enum beatline_type */
    char label;           /* beat: 'N', 'S', 'V', 'F' or 'Q' */
    int8_t episode;       /* episode: enum beatline_episode */
    int8_t starts;        /* episode: 1 at its start, 0 at its end */
    int8_t priority;      /* episode: enum beatline_priority */
    int8_t quality;       /* quality: enum beatline_quality */
    beatline_hrv hrv;     /* hrv */
} beatline_event;

/* The limits at which episodes start.
 * A VT is vt_beats ventricular beats in a row above vt_bpm, and gets the high priority after
 * sustained_vt_ms. An SVT is svt_beats supraventricular ones above svt_bpm. brady_bpm must be
 * under tachy_bpm. */
typedef struct {
    int32_t brady_bpm;       /* 15 to 100 */
    int32_t tachy_bpm;       /* 50 to 300 */
    int32_t pause_ms;        /* 1000 to 10000 */
    int32_t asystole_ms;     /* 2000 to 10000 */
    int32_t vt_bpm;          /* 50 to 300 */
    int32_t vt_beats;        /* 3 to 12 */
    int32_t sustained_vt_ms; /* 1000 to 600000 */
    int32_t svt_bpm;         /* 50 to 300 */
    int32_t svt_beats;       /* 3 to 12 */
} beatline_settings;

#define BEATLINE_DEFAULT_SETTINGS {40, 140, 2000, 4000, 100, 3, 5000, 100, 3}

/* All of a detector's memory. It holds no pointer, so it may be copied or moved. Its layout is
 * private to this build: do not keep it across an update of the firmware. */
typedef union {
    int32_t words[2815];
    unsigned char bytes[2815 * 4]; /* tells an optimiser that any type may lie here */
} beatline_detector;

/* For beatline_init, and for languages that cannot call an inline function. */
int32_t beatline_init_sized(beatline_detector *detector, int32_t size,
                            const beatline_settings *settings);

/* Start, or start again. NULL stands for the default settings.
 * Gives BEATLINE_OK, or else BAD_SETTING or WRONG_HEADER and leaves the detector as it was. */
static inline int32_t beatline_init(beatline_detector *detector, const beatline_settings *settings)
{
    static const beatline_settings defaults = BEATLINE_DEFAULT_SETTINGS;
    return beatline_init_sized(detector, (int32_t)sizeof *detector, settings ? settings : &defaults);
}

/* A stream that has never shown an ECG is NO_SIGNAL. Call this after beatline_init to have a flat
 * line be ASYSTOLE from the first sample on. */
void beatline_asystole_from_start(beatline_detector *detector);

/* Take the next sample, in microvolts at the electrodes. Any offset will do.
 * Gives BEATLINE_OK, or else UNREAD or NOT_RUNNING and has not taken the sample.
 * With the reads after it, a call takes under 40,000 instructions on a Cortex-M4: the work for a
 * beat or a window is spread over the following calls. */
int32_t beatline_push(beatline_detector *detector, int32_t microvolts);

/* Fill in the next event and give 1, or give 0 when there is none. */
int32_t beatline_read(beatline_detector *detector, beatline_event *event);

/* End the stream. beatline_read then gives the beats that were still waiting, and the ends of
 * open episodes. One such read may do the work of 2 s of samples. */
void beatline_finish(beatline_detector *detector);

#ifdef __cplusplus
}
#endif

#endif
