// Beeps for the worst alarm that is not acknowledged. A browser allows them only after a click.

import { find, write } from "./page.js";

const TONES = {
  high: { hertz: 960, beeps: 5, every: 3 },
  medium: { hertz: 660, beeps: 3, every: 8 },
  low: { hertz: 440, beeps: 1, every: 30 },
};
const BEEP = 0.12; // seconds, and as long again between two
const VOLUME = 0.2;

let audio = null;
let lastAt = -Infinity;

find("#sound").onclick = ({ target }) => {
  audio?.close();
  audio = audio ? null : new AudioContext();
  lastAt = -Infinity;
  target.setAttribute("aria-pressed", audio !== null);
  write(target, audio ? "Sound is on" : "Sound is off");
};

export function sound(priority) {
  const tone = TONES[priority];
  if (!audio || !tone || audio.currentTime < lastAt + tone.every) return;
  lastAt = audio.currentTime;
  const volume = new GainNode(audio, { gain: VOLUME });
  volume.connect(audio.destination);
  for (let i = 0; i < tone.beeps; i++) {
    const beep = new OscillatorNode(audio, { frequency: tone.hertz });
    beep.connect(volume);
    beep.start(lastAt + 2 * i * BEEP);
    beep.stop(lastAt + (2 * i + 1) * BEEP);
  }
}
