// The bed page around the plots.

import { all, byId, fillTable, setText } from "./dom.js";

const inCard = (name, selector) => document.querySelector(`[data-card="${name}"] ${selector}`);

// One for each entry of the server's display.
const renderers = {
  status({ text, tone }) {
    setText(byId("status"), text);
    byId("status").dataset.tone = tone;
    byId("status").classList.toggle("long", text.length > 84);
  },
  tiles(tiles) {
    for (const element of all("[data-tile]")) {
      const tile = tiles[element.dataset.tile];
      element.dataset.state = tile.state;
      for (const part of ["value", "unit", "note", "aside"]) setText(element.querySelector(`.${part}`), tile[part]);
    }
  },
  reasons(reasons) {
    for (const [name, reason] of Object.entries(reasons)) setText(inCard(name, ".reason"), reason);
  },
  sensors(sensors) {
    for (const [name, label] of Object.entries(sensors)) setText(inCard(name, ".sensor"), label);
  },
};

function render(display) {
  for (const [key, value] of Object.entries(display)) {
    if (key.startsWith("list:")) fillTable(document.querySelector(`[data-list="${key.slice(5)}"]`), value);
    else if (key in renderers) renderers[key](value);
    else setText(byId(key), value);
  }
}

let link = null;
let currentTab = document.querySelector("[data-tab]").dataset.tab;

function showTab(name) {
  for (const button of all("[data-show]")) button.ariaSelected = button.dataset.show === name;
  for (const tab of all("[data-tab]")) tab.hidden = tab.dataset.tab !== name;
  currentTab = name;
  if (link) link.tab = name;
}

function connect() {
  link = window.Bokeh.documents[0]?.get_model_by_name("link");
  if (!link) return setTimeout(connect, 20);
  const draw = () => {
    render(JSON.parse(link.display));
    // A hidden tab gets no animation frames, so it asks for nothing until it is shown again.
    requestAnimationFrame(() => (link.drawn = link.frame));
  };
  link.properties.frame.change.connect(draw);
  draw();
  showTab(currentTab);
}

for (const button of all("[data-show]")) button.onclick = () => showTab(button.dataset.show);
connect();
