// A board with an AD8232, in simulated time. It runs on the host, or on QEMU with semihosting.
//
//     board [STALL_US EVERY_US]    holds loop() up for so long, so often
//
// The file `ecg` has the AD8232's output from the end of setup(): millivolts in 16 bits, at 4 kHz.
// Serial goes to standard output. The file `pushes` gets the time and value of each beatline_push.
#include <stdio.h>
#include <stdlib.h>

#include "Arduino.h"

enum { ECG_PERIOD_US = 250, LO_PLUS_HIGH = -1, LO_MINUS_HIGH = -2, SUPPLY_MV = 3300 };
// A slow part, at 48 MHz. About one push in a second judges a beat or a window.
enum { CALL_US = 4, LOOP_US = 20, ADC_US = 30, PUSH_US = 40, LONG_PUSH_US = 2500, LONG_EVERY = 251 };

#if defined(CONFIG_IDF_TARGET_ESP32)
enum { LO_PLUS = 32, LO_MINUS = 33 };
#elif defined(ARDUINO_ARCH_ESP32)
enum { LO_PLUS = 4, LO_MINUS = 5 };
#else
enum { LO_PLUS = A1, LO_MINUS = A2 };
#endif

#if defined(ARDUINO_ARCH_RENESAS_UNO)
enum { FULL_SCALE_MV = 5000, HIGH_MV = 4000, TICKS_A_SECOND = 1000000 };
#elif defined(ARDUINO_NRF52_ADAFRUIT)
enum { FULL_SCALE_MV = 3600, HIGH_MV = 2310, TICKS_A_SECOND = 1024 };
#elif defined(ARDUINO_ARCH_ESP32)
enum { FULL_SCALE_MV = 3100, HIGH_MV = 2475, TICKS_A_SECOND = 1000000 };
#else
enum { FULL_SCALE_MV = 3300, HIGH_MV = 2310, TICKS_A_SECOND = 1000000 };
#endif

SerialPort Serial;
static FILE *ecg, *pushes;
static uint64_t now, ecgStart, ecgPosition, isInput;
static int16_t output = SUPPLY_MV / 2;
static int readingBits = 10;
static uint32_t characterUs;

static void require(bool condition, const char *complaint)
{
    if (!condition) {
        fprintf(stderr, "%s\n", complaint);
        exit(1);
    }
}

// The program ends with the recording.
static void advance(uint32_t microseconds)
{
    now += microseconds;
    for (; ecgStart && ecgPosition * ECG_PERIOD_US <= now - ecgStart; ecgPosition++)
        if (!fread(&output, sizeof output, 1, ecg))
            exit(0);
}

static int millivolts(int pin)
{
    require(pin == A0 || pin == LO_PLUS || pin == LO_MINUS, "nothing is wired to that pin");
    if (pin == A0)
        return output < 0 ? (int)SUPPLY_MV : output;
    return output == (pin == LO_PLUS ? LO_PLUS_HIGH : LO_MINUS_HIGH) ? SUPPLY_MV : 0;
}

unsigned long millis() { return now / 1000; }
void delay(uint32_t milliseconds) { advance(1000 * milliseconds); }
void analogReadResolution(int bits) { readingBits = bits; }

uint32_t micros()
{
    const uint32_t wrapsAfterUs = 7000000;
    advance(CALL_US + now % 9);
    return now * TICKS_A_SECOND / 1000000 * 1000000 / TICKS_A_SECOND - wrapsAfterUs;
}

void pinMode(int pin, int mode)
{
    millivolts(pin);
    isInput |= (uint64_t)(mode == INPUT) << pin;
}

int digitalRead(int pin)
{
    require(isInput >> pin & 1, "that pin is not an input");
    return millivolts(pin) >= HIGH_MV ? HIGH : LOW;
}

uint32_t analogReadMilliVolts(int pin)
{
    advance(ADC_US);
    return millivolts(pin);
}

int analogRead(int pin)
{
    const int top = (1 << readingBits) - 1;
    const int reading = (analogReadMilliVolts(pin) << readingBits) / FULL_SCALE_MV;
    return reading < top ? reading : top;
}

void SerialPort::begin(unsigned long baud) { characterUs = 10 * 1000000 / baud; }
SerialPort::operator bool() { return false; } // as on a battery, with no monitor to wait for

void SerialPort::write(uint8_t byte)
{
    require(characterUs, "Serial has not begun");
    putchar(byte);
    advance(characterUs);
}

void SerialPort::print(const char *text)
{
    while (*text)
        write(*text++);
}

void SerialPort::print(long number)
{
    char digits[24];
    snprintf(digits, sizeof digits, "%ld", number);
    print(digits);
}

// The linker's --wrap sends the sketch's calls here.
extern "C" int32_t __real_beatline_push(void *detector, int32_t microvolts);
extern "C" int32_t __wrap_beatline_push(void *detector, int32_t microvolts)
{
    static uint32_t count;
    const int32_t row[] = {(int32_t)(now - ecgStart), microvolts};
    fwrite(row, sizeof row, 1, pushes);
    advance(++count % LONG_EVERY ? PUSH_US : LONG_PUSH_US);
    require(__real_beatline_push(detector, microvolts) == 0, "a sample was refused");
    return 0;
}

int main(int count, char **arguments)
{
    const long stallUs = count == 3 ? atol(arguments[1]) : 0;
    const long everyUs = count == 3 ? atol(arguments[2]) : 0;
    ecg = fopen("ecg", "rb");
    pushes = fopen("pushes", "wb");
    require(ecg && pushes, "cannot open the files");
    advance(CALL_US);
    setup();
    ecgStart = now;
    for (uint64_t stalled = now;; advance(LOOP_US)) {
        loop();
        if (stallUs && now - stalled >= (uint64_t)everyUs) {
            stalled = now;
            advance(stallUs);
        }
    }
}

#ifdef __ARM_ARCH_7EM__
extern "C" void _start(); // newlib's, which asks QEMU where the stack and the heap are
extern const void *const vectors[] __attribute__((section(".vectors"))) = {
    (void *)0x20010000, (void *)_start,
};
#endif
