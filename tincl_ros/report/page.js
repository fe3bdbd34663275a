"use strict";
// Steps through a run. Users' text reaches the page only through textContent.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const slider = byId("step");
const chart = byId("chart");
const AREA = { left: 70, right: 685, top: 24, bottom: 228, strip: 238, ticks: 270 };
const PLAY_SECONDS = 8;
let run = null;
let timer = null;

const short = (value) => String(Number(value.toPrecision(6)));
const colourOf = (label) => (label === data.blue ? "blue" : label === data.orange ? "orange" : "grey");
const xOf = (step) => AREA.left + ((AREA.right - AREA.left) * step) / Math.max(1, run.steps - 1);

function setChip(id, label, otherwise) {
  byId(id).className = `chip ${colourOf(label)}`;
  byId(id).textContent = label || otherwise;
}

function draw(tag, attributes, text = "") {
  const shape = document.createElementNS(chart.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  shape.textContent = text;
  chart.append(shape);
}

function ticks(low, high, most) {
  const least = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(least));
  const size = [1, 2, 5, 10].map((factor) => factor * power).find((each) => each >= least);
  const first = Math.ceil(low / size);
  return Array.from({ length: Math.floor(high / size) - first + 1 }, (_, index) => (first + index) * size);
}

// Draws the axes for these values, and returns where a value lies on them.
function drawAxes(title, values) {
  const least = Math.min(...values);
  const most = Math.max(...values);
  const margin = 0.1 * (most - least) || Math.max(1, 0.1 * Math.abs(most));
  const [low, high] = [least - margin, most + margin];
  const yOf = (value) => AREA.bottom - ((AREA.bottom - AREA.top) * (value - low)) / (high - low);
  draw("text", { x: AREA.left, y: 13 }, title);
  for (const value of ticks(low, high, 6)) {
    draw("line", { class: "grid", x1: AREA.left, x2: AREA.right, y1: yOf(value), y2: yOf(value) });
    draw("text", { x: AREA.left - 8, y: yOf(value) + 4, "text-anchor": "end" }, short(value));
  }
  for (const time of ticks(0, Math.max(1, run.steps - 1) * data.period, 8)) {
    draw("text", { x: xOf(time / data.period), y: AREA.ticks, "text-anchor": "middle" }, `${short(time)} s`);
  }
  return yOf;
}

function drawSignal(values, step, yOf) {
  const points = values.map((value, index) => `${xOf(index * run.stride)},${yOf(value)}`);
  const now = Math.floor(step / run.stride);
  draw("polyline", { class: "future", points: points.slice(now).join(" ") });
  draw("polyline", { class: "past", points: points.slice(0, now + 1).join(" ") });
  draw("line", { class: "now", x1: xOf(step), x2: xOf(step), y1: AREA.top, y2: AREA.strip + 14 });
}

function drawReason(reason, colour, yOf) {
  const [x1, x2, y] = [xOf(reason.start) - 3, xOf(reason.end) + 3, yOf(reason.threshold)];
  const [top, bottom] = reason.above ? [AREA.top, y] : [y, AREA.bottom];
  draw("rect", { class: `side ${colour}`, x: x1, y: top, width: x2 - x1, height: bottom - top });
  draw("line", { class: `threshold ${colour} ${reason.throughout ? "" : "once"}`, x1, x2, y1: y, y2: y });
  draw("circle", { class: `sample ${colour}`, cx: xOf(reason.step), cy: yOf(reason.value), r: 5 });
}

// The labels so far, paler where the predictor was less sure.
function drawLabels(moments, step) {
  draw("text", { x: AREA.left - 8, y: AREA.strip + 11, "text-anchor": "end" }, "label");
  moments.forEach((moment, index) => {
    const x = xOf(moment.step);
    const width = Math.max(xOf(index + 1 < moments.length ? moments[index + 1].step : step) - x, 1);
    const opacity = 0.25 + 1.5 * (moment.confidence - 0.5);
    draw("rect", { class: `strip ${colourOf(moment.label)}`, x, y: AREA.strip, width, height: 14, opacity });
  });
}

function show() {
  const step = Number(slider.value);
  const moments = run.moments.filter((moment) => moment.step <= step);
  const { label, confidence, score, decision, reason } = moments[moments.length - 1];
  setChip("label", label);
  setChip("decision", decision, "not yet");
  setChip("truth", run.truth);
  byId("confidence").textContent = `${(100 * confidence).toFixed(1)}%`;
  byId("score").textContent = score.toPrecision(3);
  byId("time").textContent = `The reason at step ${step}, ${short(step * data.period)} s`;
  byId("reason").textContent = reason ? reason.sentence : "No formula has weight at this step.";
  byId("clause").textContent = reason ? reason.stl : "";

  const signal = reason ? run.signals[reason.signal] : Object.values(run.signals)[0];
  chart.replaceChildren();
  const yOf = drawAxes(signal.title, [...signal.values, ...(reason ? [reason.threshold, reason.value] : [])]);
  drawSignal(signal.values, step, yOf);
  drawLabels(moments, step);
  if (reason) drawReason(reason, colourOf(label), yOf);
}

function pause() {
  clearInterval(timer);
  timer = null;
  byId("play").textContent = "Play";
}

function play() {
  const last = run.steps - 1;
  const stepsAFrame = Math.ceil(run.steps / (30 * PLAY_SECONDS));
  if (Number(slider.value) === last) slider.value = 0;
  byId("play").textContent = "Pause";
  timer = setInterval(() => {
    slider.value = Number(slider.value) + stepsAFrame;
    show();
    if (Number(slider.value) === last) pause();
  }, (1000 * PLAY_SECONDS * stepsAFrame) / run.steps);
}

function openRun(index) {
  pause();
  run = data.runs[index];
  byId("run").value = index;
  slider.max = run.steps - 1;
  slider.value = run.opening_step;
  show();
}

slider.addEventListener("input", () => {
  pause();
  show();
});
byId("play").addEventListener("click", () => (timer === null ? play() : pause()));
byId("run").addEventListener("change", (event) => openRun(event.target.value));
for (const button of document.querySelectorAll("[data-run]")) {
  button.addEventListener("click", () => {
    openRun(button.dataset.run);
    byId("replay").scrollIntoView({ behavior: "smooth" });
    slider.focus({ preventScroll: true });
  });
}
openRun(0);
