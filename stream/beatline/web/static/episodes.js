// One patient's past episodes, and the strip of each.

import { copyOf, find, inWords, keepList, timeOfDay, write } from "./page.js";
import { Paper, SPEED } from "./paper.js";
import { ask } from "./requests.js";

const STRIP_MM = 4; // CSS pixels; ten seconds then fill the canvas

function span({ started, ended, interrupted }) {
  const length = ended === null ? "ongoing" : `${Math.max(ended - started, 0).toFixed(1)} s`;
  return `${timeOfDay(started)}, ${interrupted ? `interrupted after ${length}` : length}`;
}

export function showEpisodes(episodes) {
  find("#no-history").hidden = episodes.length > 0;
  keepList(find("#history ul"), episodes, ({ id }) => id, make, (row, episode) => write(find(".when", row), span(episode)));
}

function make(episode) {
  const row = copyOf("#episode");
  row.className = episode.priority;
  write(find(".what", row), inWords(episode.name));
  find(".show", row).onclick = () => showStrip(episode.id);
  return row;
}

export async function showStrip(id) {
  const episode = await ask(`api/episodes/${id}`);
  const dialog = find("#strip");
  write(find("h2", dialog), episode ? `${inWords(episode.name)}, ${episode.patient}` : "The strip cannot be had");
  write(find("p", dialog), episode ? `${span(episode)}. The strip starts at ${timeOfDay(episode.strip.start)}.` : "");
  if (!dialog.open) dialog.showModal();
  const paper = new Paper(find("canvas", dialog), STRIP_MM);
  if (!episode) return;
  const { samples, fs, units } = episode.strip;
  const scale = paper.fit(samples, units);
  paper.trace(samples, (i) => (i * SPEED * STRIP_MM) / fs, scale);
  paper.legend(units, scale);
  find(".paper", dialog).scrollLeft = paper.width; // the alarm is at the end
}
