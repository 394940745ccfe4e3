// The list of alarms, the most urgent first.

import { showStrip } from "./episodes.js";
import { PRIORITIES, copyOf, find, inWords, keepList, linkTo, timeOfDay, write } from "./page.js";

const MOST_LISTED = 200;

export function byUrgency(alarms) {
  const rank = (alarm) => PRIORITIES.indexOf(alarm.priority);
  return [...alarms].sort(
    (a, b) => a.acknowledged - b.acknowledged || rank(a) - rank(b) || b.started - a.started,
  );
}

export function showAlarms(alarms) {
  keepList(find("#alarms"), alarms.slice(0, MOST_LISTED), (alarm) => alarm.id, make, update);
}

function make(alarm) {
  const row = copyOf("#alarm");
  find(".who", row).href = linkTo(alarm.patient);
  find(".show", row).onclick = () => showStrip(alarm.id);
  // The row changes only when the gateway says so, so a request that fails leaves the alarm up.
  find(".acknowledge", row).onclick = () =>
    fetch(`api/alarms/${alarm.id}/acknowledge`, { method: "POST" }).catch(() => {});
  return row;
}

function update(row, alarm) {
  const facts = [timeOfDay(alarm.started), alarm.active ? "ongoing" : "ended", `${alarm.priority} priority`];
  if (alarm.count > 1) facts.push(`${alarm.count} times`);
  if (alarm.acknowledged) facts.push("acknowledged");
  row.className = `${alarm.priority}${alarm.acknowledged ? " acknowledged" : ""}`;
  write(find(".what", row), inWords(alarm.name));
  write(find(".who", row), alarm.patient);
  write(find(".when", row), facts.join(", "));
}
