// Keep the connection, and show what comes over it, or that nothing does.

import { bindAdmissions, offerAdmissions } from "./admissions.js";
import { byUrgency, needsAttention, showAlarms } from "./alarms.js";
import { Beds } from "./beds.js";
import { showBedside } from "./bedside.js";
import { showChanges } from "./changes.js";
import { find, inWords, keepList, linkTo, timeOfDay, write } from "./page.js";
import { PRIORITIES } from "./schema.js";
import { sound } from "./sound.js";

const STALE = 2500; // ms without a summary; the gateway sends two a second
const RETRY = 3000; // ms, after which a silent connection is given up for a new one
const LOOK = 250; // ms

let ward = { beds: [], alarms: [], problems: [] };
let socket = null;
let heardAt = -Infinity;
let openedAt = -Infinity;
let lastContact = null;
const beds = new Beds(watch);

function connect() {
  if (socket) Object.assign(socket, { onmessage: null, onclose: null }).close();
  const address = new URL("live", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  socket = new WebSocket(address);
  openedAt = performance.now();
  socket.onopen = () => {
    beds.sweeps.forEach((sweep) => sweep.clear());
    watch();
    offerAdmissions();
  };
  socket.onclose = () => {
    heardAt = -Infinity;
    render();
    // After a change of token, only the sign-in page helps.
    fetch("./").then((response) => response.status === 401 && location.reload(), () => {});
  };
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if (message.traces) {
      for (const [id, trace] of Object.entries(message.traces)) beds.sweeps.get(id)?.add(trace);
      return;
    }
    ward = { ...message, alarms: byUrgency(message.alarms) };
    heardAt = performance.now();
    lastContact = Date.now() / 1000;
    render();
  };
}

function watch() {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ watch: [...beds.sweeps.keys()] }));
}

function chosenBed() {
  return ward.beds.find(({ id }) => ward.beds.length === 1 || location.hash === linkTo(id)) ?? null;
}

const isLost = () => performance.now() - heardAt > STALE;

function render() {
  const [chosen, lost] = [chosenBed(), isLost()];
  const urgent = ward.alarms.filter(needsAttention);
  const since = lastContact ? `CONNECTION LOST since ${timeOfDay(lastContact)}` : "NOT CONNECTED";
  document.body.classList.toggle("lost", lost);
  document.body.classList.toggle("single", chosen !== null);
  document.title = `${lost ? "CONNECTION LOST · " : urgent[0] ? `${inWords(urgent[0].name)} · ` : ""}Beatline`;
  write(find("#lost"), `${since}: no one is monitored here`);
  write(find("#census"), ward.beds.length > 1 ? `${ward.beds.length} patients` : "");
  write(find("#clock"), new Date().toLocaleTimeString());
  find("#back").hidden = chosen === null || ward.beds.length === 1;
  keepList(find("#problems"), ward.problems, String, () => document.createElement("li"), write);
  find("#empty").hidden = lost || ward.beds.length > 0;
  showAlarms(ward.alarms, new Map(ward.beds.map((bed) => [bed.id, bed])));
  beds.show(ward.beds, ward.alarms, chosen, lost);
  showBedside(chosen, lost);
  sound(lost ? "high" : PRIORITIES.find((priority) => urgent.some((alarm) => alarm.priority === priority)));
}

window.onhashchange = () => {
  render();
  scrollTo(0, 0);
};
find("#open-changes").onclick = () => showChanges(ward.beds.length > 1 ? chosenBed() : null);
bindAdmissions(chosenBed);
setInterval(() => {
  if (!isLost()) return;
  render();
  if (performance.now() - openedAt > RETRY) connect();
}, LOOK);
connect();
