// The search box: a vertex's cluster, and the pairs that hold it together.

import { byId, element, number } from "./text.js";

const PATIENCE_MS = 60_000;

let latest = 0;

function link(name) {
  const button = element("button", "name", name);
  button.onclick = () => {
    byId("vertex").value = name;
    search();
  };
  return button;
}

function pairs(id, heading, titles, { count, rows }) {
  if (!count) return "";
  const cell = (value, i) => element("td", "", i < 2 ? link(value) : typeof value === "number" ? number(value) : value);
  const head = element("tr", "", ...titles.map((title) => element("th", "", title)));
  const body = rows.map((row) => element("tr", "", ...row.map(cell)));
  const some = rows.length < count ? `the first ${rows.length} of ${number(count)}` : number(count);
  const table = element("table", "", element("thead", "", head), element("tbody", "", ...body));
  return Object.assign(element("div", "", element("h3", "", `${heading} (${some})`), element("div", "list", table)), { id });
}

function described({ vertex, label, size, members, pairs: found }) {
  const company = size === 1 ? "alone" : `with ${number(size - 1)} other${size === 2 ? "" : "s"}`;
  const more = size > members.length ? [`and ${number(size - members.length)} more`] : [];
  const parts = [
    element("p", "verdict", element("bdi", "", vertex), " has the label ", element("b", "", String(label)), `, ${company}.`),
    element("p", "members", ...members.map(link), ...more),
  ];
  if (!found) return parts;
  const inside = pairs("inside", "The pairs that hold them together", found.titles, found.inside);
  const outside = pairs("outside", "Its pairs with others", found.titles, found.outside);
  return [...parts, element("div", "pairs", inside, outside)];
}

async function ask(vertex) {
  try {
    const options = { signal: AbortSignal.timeout(PATIENCE_MS) };
    return await (await fetch(`cluster?${new URLSearchParams({ vertex })}`, options)).json();
  } catch {
    return { error: "the dashboard's server does not answer" };
  }
}

async function search() {
  const [vertex, turn] = [byId("vertex").value, ++latest];
  byId("found").replaceChildren(vertex && element("p", "", "Looking…"));
  if (!vertex) return;
  const found = await ask(vertex);
  if (turn !== latest) return; // A slow answer must not replace that to a later question.
  byId("found").replaceChildren(...(found.error ? [element("p", "missing", found.error)] : described(found)));
}

export function offerSearch(offered) {
  byId("search").hidden = !offered;
  byId("search-form").onsubmit = (event) => {
    event.preventDefault();
    search();
  };
}
