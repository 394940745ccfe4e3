// One patient's past episodes, and the strip of each.

import { copyOf, find, inWords, keepList, timeOfDay, write } from "./page.js";
import { Paper, SPEED } from "./paper.js";

const STRIP_MM = 4; // CSS pixels; ten seconds then fill the canvas

async function ask(path) {
  try {
    const response = await fetch(path);
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

function span({ started, ended }) {
  const length = ended === null ? "ongoing" : `${Math.max(ended - started, 0).toFixed(1)} s`;
  return `${timeOfDay(started)}, ${length}`;
}

export async function showHistory(patient) {
  const section = find("#history");
  const list = find("ul", section);
  section.hidden = patient === null;
  if (list.patient !== patient) list.replaceChildren();
  list.patient = patient;
  const episodes = patient !== null && (await ask(`api/episodes?patient=${encodeURIComponent(patient)}`));
  if (!episodes || list.patient !== patient) return;
  find("#no-history").hidden = episodes.length > 0;
  keepList(list, episodes, (episode) => episode.id, make, (row, episode) => write(find(".when", row), span(episode)));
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
