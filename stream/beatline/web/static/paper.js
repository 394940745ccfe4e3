// Draw an ECG on its grid: a small square is 40 ms wide, and 0.1 mV high at the usual gain.

export const SPEED = 25; // mm/s
const GAINS = [10, 5, 2.5]; // mm/mV, the usual one first
const FILL = 0.9; // of the height, that the signal may span
const STYLE = { trace: "#3fe07a", small: "#1a1214", large: "#43242a", text: "#93a4b3" };
const LABEL_COLOURS = { N: "#93a4b3", S: "#ffc933", V: "#ff5c66", F: "#e98cff", Q: "#93a4b3" };

export class Paper {
  /** `mm` is in CSS pixels. */
  constructor(canvas, mm) {
    Object.assign(this, { mm, width: canvas.clientWidth, height: canvas.clientHeight });
    const density = window.devicePixelRatio;
    const [width, height] = [this.width, this.height].map((size) => Math.round(size * density));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.pen = canvas.getContext("2d");
    this.pen.setTransform(density, 0, 0, density, 0, 0);
    this.pen.clearRect(0, 0, this.width, this.height);
    this.pen.font = "600 12px system-ui, sans-serif";
    for (const [step, colour] of [[mm, STYLE.small], [5 * mm, STYLE.large]]) {
      this.pen.fillStyle = colour;
      for (let x = 0; x < this.width; x += step) this.pen.fillRect(Math.round(x), 0, 1, this.height);
      for (let y = 0; y < this.height; y += step) this.pen.fillRect(0, Math.round(y), this.width, 1);
    }
  }

  /** The level to put in the middle, and mm for a unit. It is the usual gain if that will do. */
  fit(values, units) {
    const known = values.filter(Number.isFinite);
    const low = known.reduce((a, b) => Math.min(a, b), known[0] ?? 0);
    const high = known.reduce((a, b) => Math.max(a, b), low);
    const most = (FILL * this.height) / this.mm / (high - low || 1);
    const gain =
      units === "mV"
        ? GAINS.find((each) => each <= most) ?? GAINS.at(-1)
        : 2 ** Math.floor(Math.log2(most));
    return { middle: (low + high) / 2, gain };
  }

  /** The line breaks at a lost sample, and where `x` goes back. */
  trace(values, x, { middle, gain }) {
    const { pen } = this;
    let before = Infinity;
    pen.beginPath();
    values.forEach((value, i) => {
      const y = this.height / 2 - (value - middle) * gain * this.mm;
      const isKnown = Number.isFinite(value);
      if (isKnown) pen[x(i) < before ? "moveTo" : "lineTo"](x(i), Math.min(Math.max(y, 0), this.height));
      before = isKnown ? x(i) : Infinity;
    });
    Object.assign(pen, { strokeStyle: STYLE.trace, lineWidth: 1.5, lineJoin: "round" });
    pen.stroke();
  }

  label(text, x) {
    Object.assign(this.pen, { fillStyle: LABEL_COLOURS[text], textAlign: "center" });
    this.pen.fillText(text, x, 13);
  }

  legend(units, { gain }) {
    Object.assign(this.pen, { fillStyle: STYLE.text, textAlign: "left", font: "11px system-ui, sans-serif" });
    const size = units === "mV" ? `${gain} mm/mV` : "gain unknown";
    this.pen.fillText(`${SPEED} mm/s   ${size}`, 4, this.height - 4);
  }
}
