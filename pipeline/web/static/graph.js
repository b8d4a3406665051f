// The operator graph, from left to right, under each stage's rate and lag.

import { byId, element, number, shortNumber, size } from "./text.js";

const SVG = "http://www.w3.org/2000/svg";
const BEND = 32; // pixels: the gap between two columns

export function drawGraph({ operators, flows, partitions, picture }) {
  const input = element("div", "operator", element("span", "", flows.input?.note ?? "input"));
  const cards = operators.map((operator) => card(operator, picture?.sketch_bytes ?? {}));
  const where = (test) => cards.filter((_, i) => test(operators[i], i));
  const depth = ({ sources }) => (sources.length ? 1 + depth(operators[sources[0]]) : 0);
  const isTransform = (operator) => operator.stage === "worker" && operator.sketch === null;
  const depths = [...new Set(operators.filter(isTransform).map(depth))].sort();
  const inside = [
    ...depths.map((each) => where((operator) => isTransform(operator) && depth(operator) === each)),
    // Those that skip the transforms come first, so that their wires pass above them.
    [0, ...depths].flatMap((each) => where((operator) => operator.sketch !== null && depth(operator) === each + 1)),
  ];
  const bypassed = operators.some((operator) => operator.sketch !== null && depth(operator) <= depths.length);
  byId("graph").classList.toggle("bypassed", bypassed);
  const wires = document.createElementNS(SVG, "svg");
  byId("graph").replaceChildren(
    wires,
    stage("input", "Input", { ...flows.input, note: "" }, [[input]]),
    stage("router", "Router", flows.router, [cards.slice(0, 1)]),
    stage("worker", `Workers, on ${partitions} partition${partitions > 1 ? "s" : ""}`, flows.worker, inside),
    stage("finalizer", "Finalizer", flows.finalizer, [cards.slice(-1)]),
  );
  connect(wires, input, cards[0]);
  operators.forEach(({ sources }, i) => sources.forEach((source) => connect(wires, cards[source], cards[i])));
}

function card({ kind, summary, sketch }, bytes) {
  const held = Object.hasOwn(bytes, sketch) ? [element("output", "", size(bytes[sketch]))] : [];
  return element("div", "operator", ...held, element("b", "", sketch ?? kind), " ", element("span", "", summary));
}

function stage(name, title, { rate = null, unit, lag = null, note = "" } = {}, columns) {
  const speed = rate === null ? "measuring…" : `${shortNumber(rate)} ${unit}/s`;
  return element(
    "div",
    `stage ${name}`,
    element("h3", "", `${title} `, element("small", "", note)),
    element("p", "", element("strong", "", speed), lag === null ? "" : ` · lag ${number(lag)}`),
    element("div", "columns", ...columns.map((cards) => element("div", "column", ...cards))),
  );
}

function connect(wires, from, to) {
  const [origin, a, b] = [wires, from, to].map((each) => each.getBoundingClientRect());
  const [x0, x1] = [a.right - origin.x, b.left - origin.x];
  const [y0, y1] = [a, b].map((box) => box.y + box.height / 2 - origin.y);
  const middle = x0 + BEND / 2;
  const path = wires.appendChild(document.createElementNS(SVG, "path"));
  path.setAttribute("d", `M${x0},${y0} C${middle},${y0} ${middle},${y1} ${x0 + BEND},${y1} H${x1}`);
}
