// The record of what was done: to the whole ward, or to the patient who is shown.

import { find, labelOf, timeOfDay, write } from "./page.js";
import { ask } from "./requests.js";

const PAGE = 200; // as many as the gateway gives at once
const WORDS = {
  admit: "Admitted",
  change: "Changed",
  discharge: "Discharged",
  pause: "Alarms paused",
  end_pause: "Alarms resumed",
  acknowledge: "Acknowledged",
  reload: "Configuration reloaded",
  refuse_reload: "Configuration refused",
  drop: "Events dropped",
};

/** `bed` is null for the whole ward. */
export function showChanges(bed) {
  const dialog = find("#changes");
  const [list, older] = [find("ul", dialog), find(".older", dialog)];
  const add = async (query) => {
    older.hidden = true;
    const changes = await ask(`api/changes?${new URLSearchParams(query)}`);
    list.append(...(changes?.map(describe) ?? ["The record cannot be had."]).map(asRow));
    older.hidden = changes?.length !== PAGE;
    older.onclick = () => add({ ...query, before: changes.at(-1).number });
  };
  write(find("h2", dialog), bed ? `Changes for ${labelOf(bed)}` : "Changes on the ward");
  list.replaceChildren();
  dialog.showModal();
  add(bed ? { admission: bed.admission } : {});
}

const asRow = (textContent) => Object.assign(document.createElement("li"), { textContent });

function describe({ at, action, by, patient, details }) {
  const what = [WORDS[action] ?? action, patient, ...inPairs(details)].filter(Boolean).join(", ");
  return `${timeOfDay(Date.parse(at) / 1000)}: ${what} (by ${by})`;
}

function inPairs(details) {
  return Object.entries(details)
    .filter(([name]) => name !== "id")
    .flatMap(([name, value]) => (value instanceof Object ? inPairs(value) : `${name} ${value ?? "unset"}`));
}
