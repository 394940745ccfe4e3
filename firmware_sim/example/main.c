/* ECG in by UART, in microvolts at 200 Hz, one sample a line. Events out, as lines of JSON. */
#include <stdlib.h>

#include "beatline.h"
#include "board.h"

#define END_OF_INPUT 4   /* Ctrl-D */
#define PATIENCE_MS 5000 /* a silence this long ends the input too, once it has begun */
#define LONGEST_LINE 12

static const char *const types[] = BEATLINE_TYPE_NAMES;
static const char *const episodes[] = BEATLINE_EPISODE_NAMES;
static const char *const priorities[] = BEATLINE_PRIORITY_NAMES;
static const char *const qualities[] = BEATLINE_QUALITY_NAMES;

static beatline_detector detector;

static void send_text(const char *text)
{
    while (*text)
        board_send(*text++);
}

static void send_digits(uint64_t number, int decimals)
{
    if (number >= 10 || decimals > 0)
        send_digits(number / 10, decimals - 1);
    if (decimals == 1)
        board_send('.');
    board_send((char)('0' + number % 10));
}

static void send_seconds(const char *before, int64_t microseconds)
{
    send_text(before);
    send_digits(microseconds > 0 ? (uint64_t)microseconds : 0, 6);
}

static void send_word(const char *before, const char *word)
{
    send_text(before);
    board_send('"');
    send_text(word);
    board_send('"');
}

static void send_events(int64_t now_us)
{
    beatline_event event;

    while (beatline_read(&detector, &event)) {
        send_word("{\"type\": ", types[event.type]);
        send_seconds(", \"time\": ", now_us - event.age_us);
        send_seconds(", \"reported\": ", now_us);
        if (event.type == BEATLINE_BEAT) {
            send_word(", \"label\": ", (const char[]){event.label, 0});
            send_text(event.paced ? ", \"paced\": true" : ", \"paced\": false");
        } else if (event.type == BEATLINE_EPISODE) {
            send_word(", \"name\": ", episodes[event.episode]);
            send_word(", \"state\": ", event.starts ? "start" : event.interrupted ? "interrupted" : "end");
            send_word(", \"priority\": ", priorities[event.priority]);
        } else if (event.type == BEATLINE_QUALITY) {
            send_word(", \"state\": ", qualities[event.quality]);
        } else if (event.type == BEATLINE_HRV) {
            send_seconds(", \"mean_nn\": ", event.hrv.mean_nn_us);
            send_seconds(", \"sdnn\": ", event.hrv.sdnn_us);
            send_seconds(", \"rmssd\": ", event.hrv.rmssd_us);
        } else if (event.type == BEATLINE_INTERVALS) {
            if (event.intervals.pr_us)
                send_seconds(", \"pr\": ", event.intervals.pr_us);
            send_seconds(", \"qrs\": ", event.intervals.qrs_us);
            if (event.intervals.qt_us)
                send_seconds(", \"qt\": ", event.intervals.qt_us);
        }
        send_text("}\n");
    }
}

/* A line that is no number is a lost sample, and "!" one taken while a lead is off. */
static int32_t sample_in(const char *line)
{
    char *end;
    int32_t value = strtol(line, &end, 10);

    if (line[0] == '!')
        return BEATLINE_SAMPLE_LEAD_OFF;
    return end == line || *end ? BEATLINE_MISSING : value;
}

int main(void)
{
    char line[LONGEST_LINE + 1];
    int length = 0;
    int64_t now_us = -1000000 / BEATLINE_RATE_HZ;

    board_start();
    if (beatline_init(&detector, NULL) != BEATLINE_OK) {
        send_text("beatline.h and libbeatline.a are from different builds\n");
        return 1;
    }
    for (;;) {
        int byte = board_receive(PATIENCE_MS);

        if (byte == END_OF_INPUT || (byte == BOARD_SILENT && now_us >= 0))
            break;
        if (byte == '\r' || byte == '\n') {
            if (length == 0)
                continue;
            line[length] = 0;
            beatline_push(&detector, length < LONGEST_LINE ? sample_in(line) : BEATLINE_MISSING);
            now_us += 1000000 / BEATLINE_RATE_HZ;
            send_events(now_us);
            length = 0;
        } else if (byte != BOARD_SILENT && length < LONGEST_LINE) {
            line[length++] = (char)byte;
        }
    }
    beatline_finish(&detector);
    send_events(now_us);
    return 0;
}
