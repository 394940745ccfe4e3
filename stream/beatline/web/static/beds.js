// The ward's grid. Only the beds in sight have a trace, so a large ward costs little.

import { copyOf, find, inWords, keepList, linkTo, write } from "./page.js";
import { Sweep } from "./sweep.js";

const GRID_MM = 3; // CSS pixels
const SINGLE_MM = 5;
const WIDE = 700; // CSS pixels, from which a trace takes the larger size
const FRAME = 30; // ms
const WARNINGS = {
  waiting: "WAITING FOR A SIGNAL",
  lead_off: "LEAD OFF: not monitored",
  no_signal: "NO SIGNAL: not monitored",
};

export class Beds {
  /** `onSight` is called when other beds are in sight. */
  constructor(onSight) {
    this.sweeps = new Map();
    this.observer = new IntersectionObserver((entries) => {
      for (const { target, isIntersecting } of entries) {
        const id = target.dataset.key;
        if (!isIntersecting) this.sweeps.delete(id);
        else if (!this.sweeps.has(id)) this.sweeps.set(id, new Sweep(find("canvas", target)));
      }
      onSight();
    });
    this.drawn = 0;
    this.animate(0);
  }

  /** `alarms` has the most urgent first. */
  show(beds, alarms, chosen, isLost) {
    const worst = new Map([...alarms].reverse().map((alarm) => [alarm.patient, alarm]));
    keepList(find("#beds"), beds, (bed) => bed.id, (bed) => this.make(bed), (tile, bed) => {
      const alarm = worst.get(bed.id);
      const state = [alarm && inWords(alarm.name), bed.signal === "noisy" && "NOISY"];
      tile.hidden = chosen !== null && chosen !== bed.id;
      tile.className = `bed ${alarm?.priority ?? ""}`;
      write(find(".name", tile), bed.name ?? "");
      write(find(".state", tile), state.filter(Boolean).join(", "));
      write(find(".warning", tile), isLost ? "NO CONNECTION" : WARNINGS[bed.signal] ?? "");
      write(find(".rate b", tile), isLost || bed.rate === null ? "--" : bed.rate.toFixed(0));
    });
  }

  make(bed) {
    const tile = copyOf("#bed");
    tile.href = linkTo(bed.id);
    write(find(".id", tile), bed.id);
    this.observer.observe(tile);
    return tile;
  }

  animate(now) {
    requestAnimationFrame((time) => this.animate(time));
    if (now - this.drawn < FRAME) return;
    this.drawn = now;
    this.sweeps.forEach((sweep) => sweep.draw(now, sweep.canvas.clientWidth > WIDE ? SINGLE_MM : GRID_MM));
  }
}
