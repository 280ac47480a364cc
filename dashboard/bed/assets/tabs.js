// The bed page's tabs, one of which is the PSG view.

import { byId, dataOf, find, findAll } from "./dom.js";
import { sendTab } from "./link.js";
import { Psg } from "./psg.js";

const psg = new Psg(byId("psg"), dataOf(document.body, "query"));
let currentTab = firstTab();
/** @type {number | null} */
let looking_s = null;

function firstTab() {
  if (location.hash.startsWith("#from=")) return "psg";
  return dataOf(find(document, "[data-tab]"), "tab");
}

/** @param {string} name */
function buttonOf(name) {
  return find(document, `[data-show="${name}"]`);
}

/** @param {string} name */
export function showTab(name) {
  for (const button of findAll(document, "[data-show]")) {
    button.ariaSelected = String(button.dataset.show === name);
  }
  for (const tab of findAll(document, "[data-tab]")) tab.hidden = tab.dataset.tab !== name;
  currentTab = name;
  sendTab(name);
  if (name === "psg") psg.show(looking_s);
  else psg.hide();
}

export function showCurrentTab() {
  showTab(currentTab);
}

function showFirstOfferedTab() {
  showTab(dataOf(find(document, "[data-show]:not([hidden])"), "show"));
}

/** Lays out anew each tab that has hidden cards, and offers no tab that has only those. */
export function fitTabs() {
  for (const tab of findAll(document, "[data-tab]")) {
    const hiddenCards = findAll(tab, ":scope > .card[hidden]").length;
    tab.classList.toggle("fitted", hiddenCards > 0);
    buttonOf(dataOf(tab, "tab")).hidden = hiddenCards > 0 && hiddenCards === tab.children.length;
  }
  // Later, since Bokeh ignores changes made while it applies the server's.
  if (buttonOf(currentTab).hidden) setTimeout(showFirstOfferedTab);
}

/**
 * Keeps the PSG view at the moment that the page looks back at.
 * @param {number | null} time_s Null while the page is live.
 */
export function followLooking(time_s) {
  if (psg.shown && time_s !== looking_s) psg.show(time_s ?? Infinity);
  looking_s = time_s;
}

export function connectTabs() {
  for (const button of findAll(document, "[data-show]")) {
    button.onclick = () => showTab(dataOf(button, "show"));
  }
}
