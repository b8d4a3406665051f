// The series and the picture's panels, in Plotly.

import { byId, element, moment, shortNumber } from "./text.js";

const CONFIG = { displayModeBar: false, responsive: true };
const MOST_LABELLED = 12;

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Plotly reads tags and entities in every label, and %{…} in a template. */
const plain = (text) => text.replace(/[&<>%]/g, (letter) => `&#${letter.charCodeAt(0)};`);

function draw(chart, traces, x, y, more = {}) {
  const axis = ({ title = "", ...rest }) => ({
    title: { text: plain(title), standoff: 8, font: { size: 12 } },
    automargin: true,
    gridcolor: colour("line"),
    zeroline: false,
    ...rest,
  });
  const layout = {
    xaxis: axis(x),
    yaxis: axis(y),
    margin: { l: 10, r: 10, t: 10, b: 10 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("grey") },
    hoverlabel: { bgcolor: colour("card"), font: { color: colour("ink") } },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    colorway: [colour("blue"), colour("orange"), colour("green"), "#9356c8", "#d6457a", colour("grey")],
    uirevision: "kept", // New data leaves the reader's zoom as it is.
    ...more,
  };
  Plotly.react(chart, traces, layout, CONFIG);
}

export function drawSeries(history, { shares, windows }) {
  const x = history.map((point) => moment(point.time));
  const value = (point, key) => (shares ? (point.total ? point[key] / point.total : null) : point[key]);
  const line = (key, name, style) => ({ x, y: history.map((p) => value(p, key)), name, mode: "lines", ...style });
  const edge = { line: { width: 1, color: `${colour("blue")}55` }, showlegend: false };
  const symbol = history.map((point) => (windows && !point.final ? "circle-open" : "circle"));
  const traces = [
    line("lower", "optimum ≥", edge),
    line("upper", "optimum ≤", { ...edge, fill: "tonexty", fillcolor: `${colour("blue")}26` }),
    line("estimate", "estimate", {
      mode: history.length <= 60 ? "lines+markers" : "lines",
      line: { width: 2, color: colour("blue") },
      marker: { size: windows ? 7 : 4, symbol },
    }),
  ];
  draw(
    byId("series"),
    traces,
    { type: "date", title: windows ? "end of the window, UTC" : "UTC", showgrid: false, visible: x.length > 0 },
    { tickformat: shares ? ".1~%" : "", hoverformat: shares ? ".2%" : ",.6~r", visible: x.length > 0 },
    { hovermode: "x unified", showlegend: false, uirevision: `shares: ${shares}` },
  );
}

const PANELS = {
  Bars(chart, { labels, values, x_title, y_title }) {
    const text = values.length <= MOST_LABELLED ? values.map(shortNumber) : [];
    const above = { textposition: "outside", constraintext: "none", cliponaxis: false, textfont: { size: 10 } };
    const bars = { type: "bar", x: labels.map(plain), y: values, text, ...above };
    draw(chart, [bars], { type: "category", title: x_title, showgrid: false, autotickangles: [0, 90] }, { title: y_title });
  },

  HeatMap(chart, { labels, values, unit, x_title, y_title }) {
    const cells = values.flat();
    const most = Math.max(...cells.map(Math.abs)) || 1;
    const signed = cells.some((value) => value < 0);
    const colours = [...(signed ? ["orange"] : []), "page", "blue"].map(colour);
    const map = {
      type: "heatmap",
      x: labels.map(plain),
      y: labels.map(plain),
      z: values,
      zmin: signed ? -most : 0,
      zmax: most,
      colorscale: colours.map((each, i) => [i / (colours.length - 1), each]),
      showscale: labels.length > MOST_LABELLED, // Otherwise each cell has its number.
      colorbar: { thickness: 8, outlinewidth: 0 },
      text: values.map((row) => row.map((value) => (value ? shortNumber(value) : ""))),
      texttemplate: labels.length <= MOST_LABELLED ? "%{text}" : "",
      hovertemplate: `%{y}, %{x}: %{z:,.4~r} ${plain(unit)}<extra></extra>`,
      textfont: { size: 10 },
      hoverongaps: false,
      xgap: 2,
      ygap: 2,
    };
    const axis = { type: "category", showgrid: false, ticks: "" };
    draw(chart, [map], { ...axis, title: x_title }, { ...axis, title: y_title, autorange: "reversed" });
  },

  Scatter(chart, { groups, x_title, y_title }) {
    const style = { mode: "markers", marker: { size: 5, opacity: 0.7 } };
    const traces = Object.entries(groups).map(([name, [x, y]]) => ({ name: plain(name), x, y, ...style }));
    draw(chart, traces, { title: x_title }, { title: y_title });
  },
};

export function drawPanels(panels) {
  const holder = byId("panels");
  const kinds = panels.map((panel) => panel.kind).join();
  if (holder.dataset.kinds !== kinds) {
    holder.dataset.kinds = kinds;
    holder.querySelectorAll(".chart").forEach((chart) => Plotly.purge(chart));
    const figure = ({ kind }) => element("figure", kind, element("figcaption", ""), element("div", "chart"));
    holder.replaceChildren(...panels.map(figure));
  }
  panels.forEach((panel, i) => {
    const [caption, chart] = holder.children[i].children;
    caption.textContent = panel.unit ? `${panel.title} (${panel.unit})` : panel.title;
    PANELS[panel.kind](chart, panel);
  });
}
