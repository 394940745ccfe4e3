// The heart rate and the PVCs of each minute, over the last hours.

import { find, write } from "./page.js";

const HOURS = [1, 2, 4, 8, 12]; // the shortest that holds the whole stay is shown
const EDGE = { left: 34, right: 8, top: 12, bottom: 20 }; // CSS pixels
const PVC_HEIGHT = 36; // CSS pixels
const RATE_STEP = 20; // per minute
const NARROW = 500; // CSS pixels, under which five times of day would run together

/** `trend` is null until it has come. */
export function drawTrend(trend, episodes, limits) {
  const canvas = find("#trend canvas");
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const minutes = trend?.minutes ?? [];
  if (!minutes.length) return write(find("#trend .note"), "No heart rate so far.");

  const hours = HOURS.find((each) => trend.now - minutes[0].at <= each * 3600) ?? HOURS.at(-1);
  const end = Math.ceil(trend.now / 60) * 60;
  const start = end - hours * 3600;
  const rates = [...minutes.flatMap(({ lowest, highest }) => [lowest, highest]), ...(limits ?? [])];
  const low = (Math.ceil(Math.min(...rates) / RATE_STEP) - 1) * RATE_STEP;
  const high = (Math.floor(Math.max(...rates) / RATE_STEP) + 1) * RATE_STEP;
  const floor = height - EDGE.bottom;
  const chart = {
    pen: canvas.getContext("2d"),
    right: width - EDGE.right,
    floor,
    x: (at) => EDGE.left + (Math.max(at - start, 0) / (end - start)) * (width - EDGE.left - EDGE.right),
    y: (rate) => EDGE.top + ((high - rate) / (high - low)) * (floor - PVC_HEIGHT - 2 * EDGE.top),
  };
  chart.pen.scale(devicePixelRatio, devicePixelRatio);
  drawAxes(chart, [start, end], [low, high], limits ?? []);
  const mostPvcs = drawMinutes(chart, minutes);
  for (const { priority, started, ended } of episodes) {
    const [from, to] = [chart.x(started), chart.x(ended ?? trend.now)];
    if (priority === "high" && (ended ?? end) > start) fill(chart, "--high-text", from, 0, Math.max(to - from, 3), 5);
  }
  write(
    find("#trend .note"),
    `The last ${hours} h. Each minute has its range and mean of the rate, and below them its PVCs ` +
      `(at most ${mostPvcs}). Red marks are high alarms.`,
  );
}

function drawAxes(chart, [start, end], [low, high], limits) {
  const { pen, x, y, right, floor } = chart;
  pen.font = "11px system-ui, sans-serif";
  const label = (colour, text, across, down, textAlign) =>
    Object.assign(pen, { fillStyle: colourOf(colour), textAlign }).fillText(text, across, down);
  for (const rate of [low, high, ...limits]) {
    const isLimit = limits.includes(rate);
    fill(chart, isLimit ? "--medium" : "--line", EDGE.left, y(rate), right - EDGE.left, 1);
    label(isLimit ? "--medium" : "--dim", rate, EDGE.left - 4, y(rate) + 4, "right");
  }
  label("--dim", "PVC", EDGE.left - 4, floor, "right");
  fill(chart, "--line", EDGE.left, floor, right - EDGE.left, 1);
  const ticks = right < NARROW ? 2 : 4;
  for (let tick = 0; tick <= ticks; tick++) {
    const at = start + ((end - start) * tick) / ticks;
    const text = new Date(at * 1000).toLocaleTimeString([], { timeStyle: "short" });
    label("--dim", text, x(at), floor + 15, { 0: "left", [ticks]: "right" }[tick] ?? "center");
  }
}

/** It gives the most PVCs in a minute. */
function drawMinutes(chart, minutes) {
  const { x, y, floor } = chart;
  const most = Math.max(...minutes.map(({ pvcs }) => pvcs));
  for (const { at, lowest, mean, highest, pvcs } of minutes) {
    const width = Math.max(x(at + 60) - x(at), 1);
    fill(chart, "--range", x(at), y(highest), width, y(lowest) - y(highest));
    fill(chart, "--trace", x(at), y(mean) - 1, width, 2);
    fill(chart, "--dim", x(at), floor, width, (-PVC_HEIGHT * pvcs) / (most || 1));
  }
  return most;
}

const style = getComputedStyle(document.documentElement);
const colourOf = (name) => style.getPropertyValue(name);

function fill({ pen }, colour, ...box) {
  pen.fillStyle = colourOf(colour);
  pen.fillRect(...box);
}
