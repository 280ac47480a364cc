// Greys the page when the server falls silent, and reloads it when the server is back.

import { byId } from "./dom.js";

const SILENT_MS = 2500;
const RELOAD_AFTER_MS = 5000;
const STUCK_AFTER_MS = 30000; // With the websocket still open, a busy machine is the likelier cause.
const CHECK_MS = 250;
const ASK_MS = 2000;
let heardAt = performance.now() + 10000; // A page takes a while to draw at first.
let checkedAt = performance.now();
let askedAt = 0;
let patienceMs = STUCK_AFTER_MS;
let onlineTitle = "";

export function isOffline() {
  return !byId("offline").hidden;
}

function showOffline() {
  if (isOffline()) return;
  byId("offline").hidden = false;
  // The tab's title must not go on saying that all is well.
  onlineTitle = document.title;
  document.title = "(?) The monitor does not answer";
}

function showOnline() {
  if (!isOffline()) return;
  byId("offline").hidden = true;
  document.title = onlineTitle;
}

export function disconnected() {
  patienceMs = RELOAD_AFTER_MS;
  showOffline();
}

export function heard() {
  heardAt = performance.now();
  showOnline();
}

async function reloadIfServerIsBack() {
  askedAt = performance.now();
  const response = await fetch("healthz", { signal: AbortSignal.timeout(ASK_MS) }).catch(() => null);
  if (response?.ok && performance.now() - heardAt > patienceMs) location.reload();
}

function checkSilence() {
  const now = performance.now();
  // After the tab itself was frozen or busy, news from the server may simply not have been read yet.
  if (now - checkedAt > 1500 && !isOffline()) heardAt = Math.max(heardAt, now - 1000);
  checkedAt = now;
  if (now - heardAt > SILENT_MS) showOffline();
  if (now - heardAt > RELOAD_AFTER_MS && now - askedAt > ASK_MS) reloadIfServerIsBack();
}

setInterval(checkSilence, CHECK_MS);
