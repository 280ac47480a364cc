// The bed page around the plots.

import { showAlerts } from "./alerts.js";
import { showChannels, showTraces } from "./channels.js";
import { disconnected, heard } from "./connection.js";
import { connectControls, showDemo, showLimits } from "./controls.js";
import { all, byId, fillTable, setText } from "./dom.js";
import { connectNote, showNoted } from "./note.js";
import { Psg } from "./psg.js";
import { connectSchedule, showSchedule } from "./schedule.js";

const ANSWER_MS = 4000;
const inCard = (name, selector) => document.querySelector(`[data-card="${name}"] ${selector}`);
const psg = new Psg(byId("psg"), document.body.dataset.query);
let link = null;
let currentTab = location.hash.startsWith("#from=") ? "psg" : document.querySelector("[data-tab]").dataset.tab;
let looking_s = null;
let sent = 0;
let answerTimer = 0;

// Says whether there was a server to send to. The count makes a repeated command a change.
function send(command) {
  if (!link || !byId("offline").hidden) return false;
  link.command = JSON.stringify({ ...command, count: ++sent });
  return true;
}

// One for each entry of the server's display that is more than a text.
const renderers = {
  status({ text, tone }) {
    setText(byId("status"), text);
    byId("status").dataset.tone = tone;
    byId("status").classList.toggle("long", text.length > 84);
  },
  title: (text) => (document.title = text),
  tiles(tiles) {
    for (const element of all("[data-tile]")) {
      const tile = tiles[element.dataset.tile];
      element.dataset.state = tile.state;
      element.title = tile.note;
      for (const part of ["value", "unit", "note", "aside"]) setText(element.querySelector(`.${part}`), tile[part]);
    }
  },
  absent({ tiles, cards, listings, keys }) {
    for (const key of all("[data-key]")) key.hidden = keys.includes(key.dataset.key);
    for (const tile of all("[data-tile]")) tile.hidden = tiles.includes(tile.dataset.tile);
    for (const card of all("[data-card]")) card.hidden = cards.includes(card.dataset.card);
    for (const listing of all("[data-listing]")) listing.hidden = listings.includes(listing.dataset.listing);
    for (const tab of all("[data-tab]")) {
      const gone = tab.querySelectorAll(":scope > .card[hidden]").length;
      tab.classList.toggle("fitted", gone > 0);
      document.querySelector(`[data-show="${tab.dataset.tab}"]`).hidden = gone > 0 && gone === tab.children.length;
    }
    if (document.querySelector(`[data-show="${currentTab}"]`).hidden) {
      // Later, since Bokeh ignores changes made while it applies the server's.
      setTimeout(() => showTab(document.querySelector("[data-show]:not([hidden])").dataset.show));
    }
  },
  reasons(reasons) {
    for (const [name, reason] of Object.entries(reasons)) setText(inCard(name, ".reason"), reason);
  },
  sensors(sensors) {
    for (const [name, label] of Object.entries(sensors)) setText(inCard(name, ".sensor"), label);
  },
  stages(text) {
    for (const caption of all(".caption .stages")) {
      setText(caption, text);
      caption.title = text;
    }
  },
  looking(moment) {
    byId("past").hidden = moment === null;
    setText(byId("moment"), moment);
  },
  looking_s(time_s) {
    if (psg.shown && time_s !== looking_s) psg.show(time_s ?? Infinity);
    looking_s = time_s;
  },
  answer([, text]) {
    setText(byId("answer"), text);
    byId("answer").hidden = !text;
    clearTimeout(answerTimer);
    answerTimer = setTimeout(() => (byId("answer").hidden = true), ANSWER_MS);
  },
  alerts: (alerts) => showAlerts(alerts, send),
  channels: (channels) => showChannels(channels, send),
  traces: showTraces,
  noted: showNoted,
  schedule: showSchedule,
  limits: showLimits,
  demo: showDemo,
};

function render(display) {
  for (const [key, value] of Object.entries(display)) {
    if (key.startsWith("list:")) fillTable(document.querySelector(`[data-list="${key.slice(5)}"]`), value);
    else if (key in renderers) renderers[key](value);
    else setText(byId(key), value);
  }
}

function showTab(name) {
  for (const button of all("[data-show]")) button.ariaSelected = button.dataset.show === name;
  for (const tab of all("[data-tab]")) tab.hidden = tab.dataset.tab !== name;
  currentTab = name;
  if (link) link.tab = name;
  if (name === "psg") psg.show(looking_s);
  else psg.hide();
}

function askForNext() {
  link?.setv({ hidden: document.hidden, drawn: link.frame });
}

function draw() {
  heard();
  render(JSON.parse(link.display));
  // Bokeh ignores changes made while it applies the server's, and a hidden tab gets no animation frames.
  if (document.hidden) queueMicrotask(askForNext);
  else requestAnimationFrame(askForNext);
}

function connect() {
  link = window.Bokeh.documents[0]?.get_model_by_name("link");
  if (!link) return setTimeout(connect, 20);
  link.document.on_event("connection_lost", () => {
    link = null;
    disconnected();
  });
  link.properties.frame.change.connect(draw);
  document.addEventListener("visibilitychange", askForNext);
  draw();
  showTab(currentTab);
}

for (const button of all("[data-show]")) button.onclick = () => showTab(button.dataset.show);
for (const button of all("[data-step]")) button.onclick = () => send({ do: "step", by_s: button.dataset.step });
for (const table of all("[data-list]")) {
  table.onclick = ({ target }) => {
    const time_s = target.closest("[data-time]")?.dataset.time;
    if (time_s && send({ do: "look", time_s })) showTab("live");
  };
}
byId("live").onclick = () => send({ do: "look", time_s: null });
connectControls(send);
connectNote(send);
connectSchedule(send);
connect();
