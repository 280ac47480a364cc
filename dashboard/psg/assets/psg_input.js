// The PSG view's keys, buttons, wheel and drags.

/** @import { Psg } from "./psg.js" */
/** @import { Scale, Stretch } from "./psg_types.js" */
import { dataAround } from "./dom.js";
import { act } from "./psg_actions.js";
import { layoutOf, scaleOf } from "./psg_layout.js";

/**
 * A place on a canvas.
 * @typedef {{ x: number, y: number, time_s: number }} Point
 */

const DRAG_PX = 4;
const EDGE_PX = 6;
const EPISODES_PX = 10; // Under the lanes, where episodes are drawn.
const WHEEL_LINE_PX = 30;
/** @type {Partial<Record<string, string>>} */
const ACTIONS_BY_KEY = {
  ArrowLeft: "back",
  PageUp: "back",
  ArrowRight: "forward",
  PageDown: "forward",
  "+": "in",
  "=": "in",
  ArrowUp: "in",
  "-": "out",
  ArrowDown: "out",
  0: "whole",
  Home: "first",
  End: "last",
  n: "next",
  p: "previous",
  d: "disagreement",
  u: "undo",
  Delete: "remove",
  Escape: "nothing",
};

/**
 * @param {number} one_s
 * @param {number} other_s
 * @returns {Stretch}
 */
function between(one_s, other_s) {
  return { onset_s: Math.min(one_s, other_s), end_s: Math.max(one_s, other_s) };
}

/**
 * Tells drags on a canvas from clicks.
 * @param {HTMLCanvasElement} canvas
 * @param {() => Scale} scaleNow
 * @param {object} listeners
 * @param {(first: Point) => void} [listeners.start]
 * @param {(first: Point, now: Point) => void} listeners.move
 * @param {(first: Point, last: Point) => void} listeners.end
 * @param {(point: Point) => void} listeners.click
 */
function onDrag(canvas, scaleNow, { start, move, end, click }) {
  /** @param {PointerEvent} event */
  const pointOf = (event) => {
    const { left, top } = canvas.getBoundingClientRect();
    const scale = scaleNow();
    const x = event.clientX - left;
    const time_s = Math.min(scale.to_s, Math.max(scale.from_s, scale.time(x)));
    return { x, y: event.clientY - top, time_s };
  };
  /** @type {Point | null} */
  let first = null;
  let dragging = false;
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    first = pointOf(event);
    dragging = false;
    canvas.setPointerCapture(event.pointerId);
    if (document.activeElement instanceof HTMLElement) document.activeElement.blur();
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!first) return;
    const now = pointOf(event);
    if (!dragging) {
      if (Math.abs(now.x - first.x) < DRAG_PX) return;
      start?.(first);
      dragging = true;
    }
    move(first, now);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (!first) return;
    if (dragging) end(first, pointOf(event));
    else click(first);
    first = null;
  });
  canvas.addEventListener("pointercancel", () => {
    first = null;
  });
}

/** @param {Psg} psg */
function lanesScale(psg) {
  return scaleOf(psg.lanesCanvas, psg.from_s, psg.width_s);
}

/**
 * The event that a click means, where several overlap.
 * @param {Psg} psg
 * @param {Point} point
 */
function eventAt(psg, { time_s, y }) {
  const { night } = psg;
  const scale = lanesScale(psg);
  const layout = layoutOf(night, psg.lanesCanvas.clientHeight);
  const near_s = scale.time(scale.left + 2) - scale.from_s;
  const here = night.events.filter(
    (event) => event.onset_s - near_s <= time_s && time_s <= event.end_s + near_s,
  );
  const breathing = here.find((event) => psg.isBreathing(event));
  const desaturation = here.find((event) => event.kind === "desaturation");
  const other = here.findLast((event) => !psg.isBreathing(event) && event.kind !== "desaturation");
  if (y > layout.bottom - EPISODES_PX) return other;
  const laneIndex = layout.lanes.findIndex(({ top, size }) => top <= y && y < top + size);
  if (laneIndex < 0) return breathing ?? other;
  if (night.lanes[laneIndex].key === "spo2") return desaturation ?? breathing;
  return breathing;
}

/**
 * The other end of what is chosen, if the pointer is on an edge that may be moved.
 * @param {Psg} psg
 * @param {number} x
 */
function anchorAt(psg, x) {
  const { chosen, night } = psg;
  if (!chosen) return null;
  if (chosen.event && !(night.editable && psg.isBreathing(chosen.event))) return null;
  const scale = lanesScale(psg);
  if (Math.abs(scale.x(chosen.end_s) - x) < EDGE_PX) return chosen.onset_s;
  if (Math.abs(scale.x(chosen.onset_s) - x) < EDGE_PX) return chosen.end_s;
  return null;
}

/**
 * @param {Psg} psg
 * @param {WheelEvent} event
 */
function turnWheel(psg, event) {
  event.preventDefault();
  const scale = lanesScale(psg);
  // Firefox counts in pixels only if a delta is read before the mode.
  const { deltaX, deltaY, deltaMode } = event;
  const unitPixels = deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : WHEEL_LINE_PX;
  const across = deltaX * unitPixels;
  const down = deltaY * unitPixels;
  if (event.shiftKey || Math.abs(across) > Math.abs(down)) {
    psg.move(psg.from_s + ((across || down) / scale.pixels) * psg.width_s);
  } else {
    psg.zoom(psg.width_s * 1.003 ** down, Math.max(psg.from_s, scale.time(event.offsetX)));
  }
}

/** @param {Psg} psg */
function connectLanes(psg) {
  const canvas = psg.lanesCanvas;
  /** @type {number | null} */
  let anchor_s = null;
  canvas.addEventListener("pointermove", ({ offsetX }) => {
    canvas.style.cursor = anchorAt(psg, offsetX) === null ? "" : "ew-resize";
  });
  onDrag(canvas, () => lanesScale(psg), {
    start(first) {
      anchor_s = anchorAt(psg, first.x);
    },
    move(first, now) {
      if (anchor_s === null) psg.choose({ ...between(first.time_s, now.time_s), event: null });
      else psg.choose({ ...between(anchor_s, now.time_s), event: psg.chosen?.event ?? null });
    },
    end: () => psg.editor.changeChosenEvent(),
    click: (point) => psg.chooseEvent(eventAt(psg, point)),
  });
  canvas.addEventListener("wheel", (event) => turnWheel(psg, event), { passive: false });
}

/** @param {Psg} psg */
function connectOverview(psg) {
  const canvas = psg.overviewCanvas;
  onDrag(canvas, () => scaleOf(canvas, 0, psg.night.duration_s), {
    move(first, now) {
      psg.swept = between(first.time_s, now.time_s);
      psg.draw();
    },
    end(first, last) {
      const { onset_s, end_s } = between(first.time_s, last.time_s);
      psg.swept = null;
      psg.move(onset_s, end_s - onset_s);
    },
    click: (point) => psg.centre(point.time_s),
  });
}

/**
 * Whether a key is meant for a field or a dialog.
 * @param {KeyboardEvent} event
 */
function isTaken({ target }) {
  if (document.querySelector("dialog[open]")) return true;
  return target instanceof Element && target.closest("input:not([type=checkbox]), select, textarea") !== null;
}

/** @param {KeyboardEvent} event */
function actionOf({ key, ctrlKey, metaKey, altKey }) {
  if (ctrlKey || metaKey) return key === "z" ? "undo" : undefined;
  if (altKey) return undefined;
  return ACTIONS_BY_KEY[key] ?? ACTIONS_BY_KEY[key.toLowerCase()];
}

/** @param {Psg} psg */
export function connectInput(psg) {
  connectLanes(psg);
  connectOverview(psg);
  psg.root.addEventListener("click", (event) => {
    const action = dataAround(event, "do");
    if (action) act(psg, action, event);
  });
  document.addEventListener("keydown", (event) => {
    if (!psg.shown || isTaken(event)) return;
    const action = actionOf(event);
    if (!action) return;
    event.preventDefault();
    act(psg, action, event);
  });
}
