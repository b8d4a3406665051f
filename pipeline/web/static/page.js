// Asks the server for its view once a second, and redraws the parts that have changed.

import { drawPanels, drawSeries } from "./charts.js";
import { drawGraph } from "./graph.js";
import { offerSearch } from "./search.js";
import { age, byId, element, moment, number, size } from "./text.js";

const POLL_MS = 1000;
const PATIENCE_MS = 10_000;

const dark = matchMedia("(prefers-color-scheme: dark)");
const drawn = new Map();

/** Redrawing would lose the reader's selection or tooltip. */
function ifChanged(part, data, draw) {
  const key = JSON.stringify([data, dark.matches]);
  if (drawn.get(part) !== key) draw();
  drawn.set(part, key);
}

function write(texts) {
  for (const [id, text] of Object.entries(texts)) {
    if (byId(id).textContent !== text) byId(id).textContent = text;
  }
}

function warn(warnings) {
  document.body.classList.toggle("warned", warnings.length > 0);
  ifChanged("warnings", warnings, () => byId("warnings").replaceChildren(...warnings.map((w) => element("p", "", w))));
}

function showResult({ result, part_of_total, memory }) {
  const { estimate, lower, upper, total, confidence } = result;
  const share = part_of_total && total ? `${((100 * estimate) / total).toFixed(1)}% of ` : "";
  const span = "window_end" in result ? ` in the window to ${moment(result.window_end).slice(0, -4)}` : "";
  write({
    estimate: number(estimate),
    share: share ? `${share}a total of ${number(total)}${span}` : `total ${number(total)}${span}`,
    bounds: lower === upper ? number(lower) : `${number(lower)} – ${number(upper)}`,
    confidence: confidence === 1 ? "for certain" : `with ${Math.round(100 * confidence)}% confidence`,
    events: number(result.events),
    unused: `${number(result.skipped)} skipped, ${number(result.rejected)} rejected`,
    state: size(result.state_bytes),
    memory: `${Math.round((100 * result.state_bytes) / memory)}% of ${size(memory)}`,
    guarantee: `The band is the bounds on the optimum. Method ${result.method}: ${result.guarantee}`,
  });
  byId("budget").value = result.state_bytes / memory;
}

function showRejects(rejects) {
  const row = ({ time, place, reason, text }) =>
    element("tr", "", ...[moment(time).slice(0, -4), place, reason, text].map((cell) => element("td", "", cell)));
  byId("rejects").tBodies[0].replaceChildren(...rejects.map(row));
  byId("rejects").hidden = !rejects.length;
  byId("no-rejects").hidden = rejects.length > 0;
}

function show(view) {
  const { result, picture, history, rejects } = view;
  const options = { shares: byId("shares").checked, windows: Boolean(result && "window_end" in result) };
  document.title = `${view.name} · cutstream`;
  write({
    name: view.name,
    title: `${view.title} (${view.topology}).`,
    description: view.description,
    freshness: result ? `result ${age(view.now - view.result_time)}` : "no result yet",
    "series-title": options.windows ? "Estimate by window" : "Estimate over time",
  });
  warn([...view.warnings, ...(result?.error ? [`No result for now: ${result.error}`] : [])]);
  if (result && !result.error) showResult(view);
  offerSearch(view.searchable);
  byId("shares-label").hidden = !view.part_of_total;
  ifChanged("series", [history, options], () => drawSeries(history, options));
  if (picture) {
    write({ "picture-note": `of ${number(picture.events)} events` });
    ifChanged("picture", picture.time, () => drawPanels(picture.panels));
  }
  ifChanged("rejects", rejects, () => showRejects(rejects));
  ifChanged("graph", [view.flows, picture?.time, innerWidth], () => drawGraph(view));
}

async function fetchView() {
  try {
    return await (await fetch("view", { signal: AbortSignal.timeout(PATIENCE_MS) })).json();
  } catch {
    write({ freshness: "disconnected" });
    warn(["The dashboard's server does not answer. These figures are the last that it sent."]);
    return null;
  }
}

async function poll() {
  try {
    // The server solves for a picture only while it is being asked, which a hidden tab need not do.
    const view = document.hidden ? null : await fetchView();
    if (view) {
      byId("shares").onchange = () => show(view);
      show(view);
    }
  } finally {
    setTimeout(poll, POLL_MS);
  }
}

poll();
