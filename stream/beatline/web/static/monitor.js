// Keep the connection, and show what comes over it, or that nothing does.

import { byUrgency, showAlarms } from "./alarms.js";
import { Beds } from "./beds.js";
import { showHistory } from "./episodes.js";
import { find, inWords, keepList, linkTo, timeOfDay, write } from "./page.js";
import { sound } from "./sound.js";

const STALE = 2500; // ms without a summary; the gateway sends two a second
const RETRY = 3000; // ms, after which a silent connection is given up for a new one
const LOOK = 250; // ms
const HISTORY_EVERY = 2000; // ms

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
  const bed = ward.beds.find(({ id }) => ward.beds.length === 1 || location.hash === linkTo(id));
  return bed?.id ?? null;
}

const isLost = () => performance.now() - heardAt > STALE;

function render() {
  const [chosen, lost] = [chosenBed(), isLost()];
  const urgent = ward.alarms.find((alarm) => !alarm.acknowledged);
  const since = lastContact ? `CONNECTION LOST since ${timeOfDay(lastContact)}` : "NOT CONNECTED";
  document.body.classList.toggle("lost", lost);
  document.body.classList.toggle("single", chosen !== null);
  document.title = `${lost ? "CONNECTION LOST · " : urgent ? `${inWords(urgent.name)} · ` : ""}Beatline`;
  write(find("#lost"), `${since}: no one is monitored here`);
  write(find("#census"), ward.beds.length > 1 ? `${ward.beds.length} patients` : "");
  write(find("#clock"), new Date().toLocaleTimeString());
  find("#back").hidden = chosen === null || ward.beds.length === 1;
  keepList(find("#problems"), ward.problems, String, () => document.createElement("li"), write);
  showAlarms(ward.alarms);
  beds.show(ward.beds, ward.alarms, chosen, lost);
  sound(lost ? "high" : urgent?.priority);
}

window.onhashchange = () => {
  render();
  showHistory(chosenBed());
};
setInterval(() => isLost() || showHistory(chosenBed()), HISTORY_EVERY);
setInterval(() => {
  if (!isLost()) return;
  render();
  if (performance.now() - openedAt > RETRY) connect();
}, LOOK);
connect();
