// The list of alarms, and the banner for the first of them.

import { showStrip } from "./episodes.js";
import { copyOf, find, inWords, keepList, labelOf, linkTo, timeOfDay, write } from "./page.js";
import { ask } from "./requests.js";
import { GRAVEST, PRIORITIES } from "./schema.js";

const STAGES = ["ongoing", "interrupted", "ended"];

export const stageOf = (alarm) => (alarm.active ? "ongoing" : alarm.interrupted ? "interrupted" : "ended");
export const needsAttention = (alarm) => !alarm.acknowledged && !alarm.paused;

/** What goes on comes first, and the gravest of that. */
export function byUrgency(alarms) {
  const ranks = (alarm) => [
    STAGES.indexOf(stageOf(alarm)),
    PRIORITIES.indexOf(alarm.priority),
    !needsAttention(alarm),
    [...GRAVEST, alarm.name].indexOf(alarm.name),
    -alarm.first_started,
  ];
  return alarms
    .map((alarm) => [ranks(alarm), alarm])
    .sort(([a], [b]) => a.reduce((order, rank, i) => order || rank - b[i], 0))
    .map(([, alarm]) => alarm);
}

/** `beds` is a Map by id. */
export function showAlarms(alarms, beds) {
  const who = ({ patient }) => labelOf(beds.get(patient) ?? { id: patient });
  keepList(find("#alarms"), alarms, (alarm) => alarm.id, make, (row, alarm) => update(row, alarm, who(alarm)));
  const [banner, [first]] = [find("#gravest"), alarms];
  banner.hidden = !first;
  if (!first) return;
  mark(banner, first);
  const more = alarms.length > 1 ? `, and ${alarms.length - 1} more` : "";
  write(banner, `${inWords(first.name)} ${stageOf(first)}: ${who(first)}${more}`);
}

find("#gravest").onclick = () => find("#alarms li").scrollIntoView();

function make(alarm) {
  const row = copyOf("#alarm");
  find(".who", row).href = linkTo(alarm.patient);
  find(".show", row).onclick = () => showStrip(alarm.id);
  // The row changes only when the gateway says so, so a request that fails leaves the alarm up.
  find(".acknowledge", row).onclick = () => ask(`api/alarms/${alarm.id}/acknowledge`, "POST");
  return row;
}

function update(row, alarm, who) {
  const facts = [
    timeOfDay(alarm.first_started),
    alarm.interrupted ? "interrupted: may be going on" : stageOf(alarm),
    `${alarm.priority} priority`,
    alarm.count > 1 && `${alarm.count} times, last at ${timeOfDay(alarm.started)}`,
    alarm.acknowledged && "acknowledged",
    alarm.paused && "paused",
  ];
  mark(row, alarm);
  find(".acknowledge", row).hidden = alarm.acknowledged;
  write(find(".what", row), inWords(alarm.name));
  write(find(".who", row), who);
  write(find(".when", row), facts.filter(Boolean).join(", "));
}

function mark(element, alarm) {
  element.className = alarm.priority;
  element.dataset.stage = stageOf(alarm);
  element.toggleAttribute("data-urgent", alarm.active && needsAttention(alarm));
}
