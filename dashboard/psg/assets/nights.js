// The list of a folder's nights, which fills as they are analysed.

import { byId, make, setText } from "./dom.js";

const AGAIN_MS = 1000;
const COLUMNS = 10;
const shown = new Map();

function row({ name, cells, error }) {
  const link = make("a", { href: `./?${new URLSearchParams({ night: name })}` }, name);
  const rest = cells?.map((text) => make("td", {}, text)) ?? [
    make("td", { colSpan: COLUMNS, className: "remark" }, error ?? "Analysing…"),
  ];
  return make("tr", {}, make("td", {}, error ? name : link), ...rest);
}

async function refresh() {
  try {
    const nights = await (await fetch("api/nights")).json();
    // A row that has not changed stays, so that a click on it is not lost.
    const rows = nights.map((night) => {
      const key = JSON.stringify(night);
      return shown.get(key) ?? shown.set(key, row(night)).get(key);
    });
    const body = byId("nights");
    while (body.children.length > rows.length) body.lastChild.remove();
    rows.forEach((each, at) => (body.children[at] ? body.children[at] === each || body.children[at].replaceWith(each) : body.append(each)));
    setText(byId("state"), nights.length ? "" : "This folder holds no EDF, BDF or XDF file.");
    if (nights.some((night) => !night.cells && !night.error)) setTimeout(refresh, AGAIN_MS);
  } catch {
    setText(byId("state"), "The server does not answer. Start `breathwatch review` again, and reload.");
  }
}

refresh();
