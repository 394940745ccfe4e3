// What is shown under one patient's trace: the alarm pause, the trend and the episodes.

import { showEpisodes } from "./episodes.js";
import { find, write } from "./page.js";
import { ask, request, routeOf } from "./requests.js";
import { drawTrend } from "./trend.js";

const ASK_EVERY = 2000; // ms

let shown = null;
let askedAt = -Infinity;

/** `bed` is null while the whole ward is shown. */
export function showBedside(bed, isLost) {
  const isAnother = bed?.id !== shown?.id || bed?.admission !== shown?.admission;
  shown = bed;
  find("#bedside").hidden = !bed;
  if (!bed) return;
  if (isAnother) {
    askedAt = -Infinity;
    write(find("#failure"), "");
    showEpisodes([]);
    drawTrend(null, [], bed.limits);
  }
  write(find("#pause"), bed.paused_for === null ? "Pause alarms for 2 min" : "Resume alarms");
  if (!isLost && performance.now() - askedAt > ASK_EVERY) refresh(bed);
}

async function refresh(bed) {
  askedAt = performance.now();
  const [episodes, trend] = await Promise.all([
    ask(`api/episodes?patient=${encodeURIComponent(bed.id)}`),
    ask(routeOf(bed, "/trend")),
  ]);
  if (!episodes || !trend || shown?.admission !== bed.admission) return;
  showEpisodes(episodes);
  drawTrend(trend, episodes, bed.limits);
}

find("#pause").onclick = () =>
  request(routeOf(shown, "/pause"), shown.paused_for === null ? "POST" : "DELETE").then(
    () => write(find("#failure"), ""),
    (error) => write(find("#failure"), error.message),
  );
