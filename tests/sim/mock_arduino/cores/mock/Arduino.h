// As much of the Arduino API as a sketch for an AD8232 needs. The macros that the makers' cores
// define choose the board, and with none it is a 3.3 V one such as a Pico or a Teensy.
#pragma once
#include <stddef.h>
#include <stdint.h>

#if defined(CONFIG_IDF_TARGET_ESP32)
const uint8_t A0 = 36;
#elif defined(ARDUINO_ARCH_ESP32)
const uint8_t A0 = 1;
#else
const uint8_t A0 = 14, A1 = 15, A2 = 16;
#endif
enum { LOW, HIGH, INPUT };

unsigned long millis();
uint32_t micros();
void delay(uint32_t milliseconds);
void pinMode(int pin, int mode);
int digitalRead(int pin);
void analogReadResolution(int bits);
int analogRead(int pin);
#ifdef ARDUINO_ARCH_ESP32
uint32_t analogReadMilliVolts(int pin);
#endif

// It has no buffer: each character takes its time on the wire.
struct SerialPort {
    void begin(unsigned long baud);
    explicit operator bool();
    void write(uint8_t byte);
    void print(char letter) { write(letter); }
    void print(const char *text);
    void print(long number);
    void print(int number) { print((long)number); }
    template <class T> void println(T value) { print(value), print("\r\n"); }
};
extern SerialPort Serial;

void setup();
void loop();
