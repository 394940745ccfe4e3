// One patient's live trace. The pen moves at an even pace, though samples come in blocks.

import { Paper, SPEED } from "./paper.js";

const KEPT = 30; // seconds; more than any screen is wide
const ERASED = 0.25; // seconds of blank ahead of the pen
const CATCH_UP = 0.3; // seconds in which the pen makes up most of its lag
const MOST_LAG = 2; // seconds
const FIT_EVERY = 2000; // ms; a scale that follows every beat is hard to read

export class Sweep {
  constructor(canvas, admission) {
    Object.assign(this, { canvas, admission });
    this.clear();
  }

  clear() {
    Object.assign(this, { stream: null, samples: [], first: 0, pen: 0, beats: [], fitted: -Infinity });
  }

  add({ admission, stream, fs, units, first, samples, beats }) {
    if (admission !== this.admission) return;
    if (stream !== this.stream || first !== this.first + this.samples.length) {
      this.clear();
      Object.assign(this, { stream, first, pen: first + samples.length });
    }
    Object.assign(this, { fs, units, beats, samples: this.samples.concat(samples) });
    const extra = Math.max(this.samples.length - Math.round(KEPT * fs), 0);
    this.samples.splice(0, extra);
    this.first += extra;
  }

  /** `now` is in ms, and `mm` in CSS pixels. */
  draw(now, mm) {
    const paper = new Paper(this.canvas, mm);
    const elapsed = (now - (this.drawn ?? now)) / 1000;
    this.drawn = now;
    if (!this.samples.length) return;
    const { fs } = this;
    const end = this.first + this.samples.length;
    this.pen += (end - this.pen) * Math.min(elapsed / CATCH_UP, 1);
    this.pen = Math.max(this.pen, end - MOST_LAG * fs);

    const step = (SPEED * mm) / fs;
    const last = Math.round(this.pen);
    const start = Math.max(Math.ceil(last - paper.width / step + ERASED * fs), this.first);
    const shown = this.samples.slice(start - this.first, Math.max(last - this.first, 0));
    if (now - this.fitted > FIT_EVERY) {
      Object.assign(this, { scale: paper.fit(shown, this.units), fitted: now });
    }
    const x = (index) => (index * step) % paper.width;
    paper.trace(shown, (i) => x(start + i), this.scale);
    for (const [index, label] of this.beats) {
      if (index >= start && index < last) paper.label(label, x(index));
    }
    paper.legend(this.units, this.scale);
  }
}
