// An AD8232 on an Arduino, sampled at 200 Hz, for `beatline run PORT`.
//
// Wire OUTPUT to A0, LO+ to 10 and LO- to 11. While a person wears the electrodes, run the board
// and the computer from batteries, or through a medical isolator.

const int ECG_PIN = A0;
const int LEAD_OFF_PLUS_PIN = 10;
const int LEAD_OFF_MINUS_PIN = 11;
const uint32_t PERIOD_MICROS = 5000;
const uint32_t BAUD = 115200;  // a line then takes a tenth of the period

uint32_t due;

void setup() {
  pinMode(LEAD_OFF_PLUS_PIN, INPUT);
  pinMode(LEAD_OFF_MINUS_PIN, INPUT);
  Serial.begin(BAUD);
  due = micros();
}

void loop() {
  // The difference stays right when micros() wraps, every 71 minutes.
  const int32_t late = (int32_t)(micros() - due);
  if (late < 0) {
    return;
  }
  // Counting from when the sample was due, not from now, keeps delays from adding up.
  due += PERIOD_MICROS;

  if (late >= (int32_t)PERIOD_MICROS) {
    Serial.println("nan");  // its moment has passed, and it keeps its place in time
  } else if (digitalRead(LEAD_OFF_PLUS_PIN) || digitalRead(LEAD_OFF_MINUS_PIN)) {
    Serial.println("!");
  } else {
    Serial.println(analogRead(ECG_PIN));
  }
}
