// The ward's grid. Only the beds in sight have a trace, so a large ward costs little.

import { needsAttention, stageOf } from "./alarms.js";
import { copyOf, find, inWords, keepList, linkTo, write } from "./page.js";
import { Sweep } from "./sweep.js";

const GRID_MM = 3; // CSS pixels
const SINGLE_MM = 5;
const WIDE = 700; // CSS pixels, from which a trace takes the larger size
const FRAME = 30; // ms
const WARNINGS = {
  waiting: "WAITING FOR A SIGNAL",
  unreadable: "CANNOT ANALYSE: check the electrodes",
  lead_off: "LEAD OFF: not monitored",
  no_signal: "NO SIGNAL: not monitored",
};

export class Beds {
  /** `onSight` is called when other beds are in sight. */
  constructor(onSight) {
    this.sweeps = new Map();
    this.observer = new IntersectionObserver((entries) => {
      for (const { target, isIntersecting } of entries) {
        const { bed } = target;
        const canvas = find("canvas", target);
        const isDrawn = this.sweeps.get(bed.id)?.canvas === canvas;
        if (isIntersecting && !isDrawn) this.sweeps.set(bed.id, new Sweep(canvas, bed.admission));
        else if (!isIntersecting && isDrawn) this.sweeps.delete(bed.id);
        if (!target.isConnected) this.observer.unobserve(target);
      }
      onSight();
    });
    this.drawn = 0;
    this.animate(0);
  }

  /** `alarms` has the most urgent first. */
  show(beds, alarms, chosen, isLost) {
    const theirs = new Map(beds.map(({ id }) => [id, []]));
    alarms.forEach((alarm) => theirs.get(alarm.patient)?.push(alarm));
    // A new patient gets a new tile, so that nothing of the last one's trace is left.
    keepList(find("#beds"), [...beds].sort(byPlace), (bed) => String(bed.admission), (bed) => this.make(bed), (tile, bed) => {
      tile.hidden = chosen !== null && chosen.id !== bed.id;
      showNumbers(tile, bed, isLost);
      showState(tile, bed, theirs.get(bed.id));
    });
  }

  make(bed) {
    const tile = copyOf("#bed");
    tile.href = linkTo(bed.id);
    tile.bed = bed;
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

const collator = new Intl.Collator([], { numeric: true });
const byPlace = (a, b) => !a.bed - !b.bed || collator.compare(a.bed ?? "", b.bed ?? "");

function showNumbers(tile, bed, isLost) {
  const shown = (value) => (isLost || value === null ? "--" : value.toFixed(0));
  write(find(".id", tile), bed.bed ?? bed.id);
  write(find(".name", tile), bed.name ?? (bed.bed ? bed.id : ""));
  write(find(".warning", tile), isLost ? "NO CONNECTION" : WARNINGS[bed.signal] ?? "");
  write(find(".rate b", tile), shown(bed.rate));
  write(find(".limits", tile), bed.limits?.join("–") ?? "");
  write(find(".pvcs", tile), `PVC ${shown(bed.pvcs)}/min`);
}

/** Only an alarm that goes on colours the title and the rate. One that is over is named below. */
function showState(tile, bed, alarms) {
  const ongoing = alarms.find((alarm) => alarm.active);
  const past = alarms.find((alarm) => !alarm.active);
  const seconds = bed.paused_for;
  const notes = [
    past && `${inWords(past.name)} ${stageOf(past)}`,
    bed.signal === "noisy" && "NOISY",
    seconds !== null && `ALARMS PAUSED ${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`,
  ];
  tile.className = `bed ${ongoing?.priority ?? ""}`;
  tile.toggleAttribute("data-urgent", Boolean(ongoing && needsAttention(ongoing)));
  write(find(".state", tile), ongoing ? inWords(ongoing.name) : "");
  write(find(".notes", tile), notes.filter(Boolean).join(" · "));
  find(".notes", tile).dataset.priority = past?.priority ?? "";
}
