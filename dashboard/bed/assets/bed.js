// The bed page around the plots.

/** @import { Absent, Display, Frame, ListRow } from "./bed_types.js" */
import { connectSound, showAlerts } from "./alerts.js";
import { showChannels, showTraces } from "./channels.js";
import { connectDemo, showDemo } from "./demo.js";
import { byId, dataOf, find, findAll, setText } from "./dom.js";
import { connectLimits, showLimits } from "./limits.js";
import { connectLink, send } from "./link.js";
import { connectListings, showListing } from "./listings.js";
import { connectNote, showNoted } from "./note.js";
import { connectSchedule, showSchedule } from "./schedule.js";
import { connectTabs, fitTabs, followLooking, showCurrentTab } from "./tabs.js";

const ANSWER_MS = 4000;
const LONG_STATUS = 84;
const LISTING_PREFIX = "list:";
let answerTimer = 0;

/** @param {Display["status"]} status */
function showStatus({ text, tone }) {
  const status = byId("status");
  setText(status, text);
  status.dataset.tone = tone;
  status.classList.toggle("long", text.length > LONG_STATUS);
}

/** @param {string} text */
function showTitle(text) {
  document.title = text;
}

/** @param {Display["tiles"]} tiles */
function showTiles(tiles) {
  for (const element of findAll(document, "[data-tile]")) {
    const tile = tiles[dataOf(element, "tile")];
    element.dataset.state = tile.state;
    element.title = tile.note;
    setText(find(element, ".value"), tile.value);
    setText(find(element, ".unit"), tile.unit);
    setText(find(element, ".note"), tile.note);
    setText(find(element, ".aside"), tile.aside);
  }
}

/**
 * Of the elements that have `data-PART`, hides the named ones and shows the others.
 * @param {string} part
 * @param {string[]} names
 */
function hideOnly(part, names) {
  for (const element of findAll(document, `[data-${part}]`)) {
    element.hidden = names.includes(dataOf(element, part));
  }
}

/** @param {Absent} absent */
function hideAbsent({ tiles, cards, listings, keys }) {
  hideOnly("key", keys);
  hideOnly("tile", tiles);
  hideOnly("card", cards);
  hideOnly("listing", listings);
  fitTabs();
}

/**
 * @param {string} selector Finds the text's place in a card.
 * @param {Record<string, string>} texts By card.
 */
function showInCards(selector, texts) {
  for (const [card, text] of Object.entries(texts)) {
    setText(find(document, `[data-card="${card}"] ${selector}`), text);
  }
}

/** @param {string} text */
function showStageCaptions(text) {
  for (const caption of findAll(document, ".caption .stages")) {
    setText(caption, text);
    caption.title = text;
  }
}

/** @param {Display["looking"]} moment */
function showLooking(moment) {
  byId("past").hidden = moment === null;
  setText(byId("moment"), moment);
}

/** @param {Display["answer"]} answer */
function showAnswer([, text]) {
  const answer = byId("answer");
  setText(answer, text);
  answer.hidden = !text;
  clearTimeout(answerTimer);
  answerTimer = setTimeout(() => {
    answer.hidden = true;
  }, ANSWER_MS);
}

/** @type {{ [Name in keyof Display]: (value: Display[Name]) => void }} */
const RENDERERS = {
  status: showStatus,
  title: showTitle,
  tiles: showTiles,
  absent: hideAbsent,
  reasons: (reasons) => showInCards(".reason", reasons),
  sensors: (sensors) => showInCards(".sensor", sensors),
  stages: showStageCaptions,
  looking: showLooking,
  looking_s: followLooking,
  answer: showAnswer,
  alerts: showAlerts,
  channels: showChannels,
  traces: showTraces,
  noted: showNoted,
  schedule: showSchedule,
  limits: showLimits,
  demo: showDemo,
};

/**
 * @param {string} name
 * @returns {name is keyof Display}
 */
function hasRenderer(name) {
  return name in RENDERERS;
}

/**
 * @template {keyof Display} Name
 * @param {Name} name
 * @param {Partial<Display>} frame
 */
function renderEntry(name, frame) {
  RENDERERS[name](/** @type {Display[Name]} */ (frame[name]));
}

/** @param {Frame} frame */
function render(frame) {
  for (const [name, value] of Object.entries(frame)) {
    if (name.startsWith(LISTING_PREFIX)) {
      showListing(name.slice(LISTING_PREFIX.length), /** @type {ListRow[]} */ (value));
    } else if (hasRenderer(name)) {
      renderEntry(name, frame);
    } else {
      setText(byId(name), /** @type {string} */ (value));
    }
  }
}

function connectLooking() {
  for (const button of findAll(document, "[data-step]")) {
    button.onclick = () => send({ do: "step", by_s: dataOf(button, "step") });
  }
  byId("live").onclick = () => send({ do: "look", time_s: null });
}

connectSound();
connectTabs();
connectLooking();
connectListings();
connectLimits();
connectDemo();
connectNote();
connectSchedule();
connectLink({ onFrame: render, onConnected: showCurrentTab });
