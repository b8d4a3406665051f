// Numbers as people read them, and elements whose content is only ever text.

export const byId = (id) => document.getElementById(id);

/** Children that are strings become text nodes, so nothing in them is read as markup. */
export function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

export function number(value) {
  if (Math.abs(value) >= 1e15) return value.toPrecision(4);
  const digits = Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 };
  return value.toLocaleString("en", digits);
}

export const shortNumber = (value) =>
  value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: Math.abs(value) < 10 ? 2 : 3 });

export function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(bytes || 1) / 10));
  return `${Number((bytes / 1024 ** power).toPrecision(3))} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

export function age(seconds) {
  const [length, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([n]) => seconds >= 2 * n) ?? [1, "s"];
  return `${Math.max(0, Math.round(seconds / length))} ${unit} ago`;
}

/** Like 2024-01-31 12:00:00.000, in UTC. */
export const moment = (seconds) => (new Date(1000 * seconds).toJSON() ?? "").replace("T", " ").replace("Z", "");
