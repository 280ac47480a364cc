// What the PSG view's buttons and keys do.

/** @import { Psg } from "./psg.js" */
/** @import { Chosen, Stretch } from "./psg_types.js" */
import { WIDTHS_S } from "./psg_bar.js";
import { showSpectra } from "./psg_spectra.js";

/**
 * A step starts from what was chosen last if that is in view, or else from the view's near edge.
 * @param {Psg} psg
 * @param {{ backwards: boolean }} direction
 */
function stepOrigin(psg, { backwards }) {
  if (psg.lastChosen && psg.inView(psg.lastChosen)) return psg.lastChosen.onset_s;
  if (backwards) return psg.to_s;
  return psg.from_s - 0.01;
}

/**
 * Finds the next item, or says that there is none.
 * @template {Stretch} Item
 * @param {Psg} psg
 * @param {Item[]} items
 * @param {{ backwards: boolean, noun: string }} options
 */
function nextOf(psg, items, { backwards, noun }) {
  if (!items.length) {
    psg.say(`This night has no ${noun}.`);
    return undefined;
  }
  const origin_s = stepOrigin(psg, { backwards });
  if (backwards) {
    const earlier = items.findLast((each) => each.onset_s < origin_s);
    if (!earlier) psg.say(`No earlier ${noun}.`);
    return earlier;
  }
  const later = items.find((each) => each.onset_s > origin_s);
  if (!later) psg.say(`No later ${noun}.`);
  return later;
}

/**
 * @param {Psg} psg
 * @param {{ backwards: boolean }} direction
 */
function stepToEvent(psg, { backwards }) {
  const events = psg.night.events.filter((event) => psg.isBreathing(event));
  const event = nextOf(psg, events, { backwards, noun: "event" });
  if (event) psg.goToEvent(event);
}

/**
 * @param {Psg} psg
 * @param {{ backwards: boolean }} direction
 */
function stepToDisagreement(psg, { backwards }) {
  const { disagreements, scored } = psg.night;
  const noun = scored.length ? "disagreement" : "scoring to compare with";
  const found = nextOf(psg, disagreements, { backwards, noun });
  if (!found) return;
  const event = found.ours ? psg.findEvent(found.ours, found.onset_s) : undefined;
  const { onset_s, end_s } = event ?? found;
  const dispute = `${found.text} (${disagreements.indexOf(found) + 1} of ${disagreements.length})`;
  psg.goTo({ onset_s, end_s, event: event ?? null, dispute, kind: found.theirs });
}

/**
 * Acts on what is chosen, with the times that are typed for it, if those are usable.
 * @param {Psg} psg
 * @param {(chosen: Chosen) => void} use
 */
function withTypedSpan(psg, use) {
  const chosen = psg.panel.takeTyped();
  if (chosen) use(chosen);
}

/**
 * @param {Psg} psg
 * @param {string} action As a button's `data-do` names it.
 * @param {{ shiftKey: boolean }} keys Shift makes a page a tenth of one, and turns a step backwards.
 */
export function act(psg, action, { shiftKey }) {
  const { editor, from_s, width_s } = psg;
  const page_s = shiftKey ? width_s / 10 : width_s;
  /** @type {Record<string, () => void>} */
  const actions = {
    back: () => psg.move(from_s - page_s),
    forward: () => psg.move(from_s + page_s),
    first: () => psg.move(0),
    last: () => psg.move(Infinity),
    in: () => psg.zoom(WIDTHS_S.findLast((each_s) => each_s < 0.9 * width_s) ?? 0),
    out: () => psg.zoom(WIDTHS_S.find((each_s) => each_s > 1.1 * width_s) ?? Infinity),
    whole: () => psg.move(0, Infinity),
    fit: () => withTypedSpan(psg, (span) => psg.move(span.onset_s, span.end_s - span.onset_s)),
    next: () => stepToEvent(psg, { backwards: shiftKey }),
    previous: () => stepToEvent(psg, { backwards: true }),
    disagreement: () => stepToDisagreement(psg, { backwards: shiftKey }),
    nothing: () => psg.choose(null),
    spectra: () => withTypedSpan(psg, (span) => showSpectra(psg, span)),
    undo: () => editor.undo(),
    remove: () => editor.removeChosenEvent(),
    add: () => withTypedSpan(psg, (span) => editor.add(span)),
    exclude: () => withTypedSpan(psg, (span) => editor.exclude(span)),
  };
  actions[action]();
}
