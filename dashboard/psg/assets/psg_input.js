// The PSG view's keys, wheel and drags.

import { layoutOf, scaleOf } from "./psg_draw.js";

const DRAG_PX = 4;
const EDGE_PX = 6;
const KEYS = {
  ArrowLeft: "back", PageUp: "back", ArrowRight: "forward", PageDown: "forward",
  "+": "in", "=": "in", ArrowUp: "in", "-": "out", ArrowDown: "out", 0: "whole", Home: "first", End: "last",
  n: "next", p: "previous", d: "disagreement", u: "undo", Delete: "remove", Escape: "nothing",
};

function onDrag(canvas, scale, { start, move, end, click }) {
  const place = (event) => {
    const { left, top } = canvas.getBoundingClientRect();
    const { from_s, to_s, time } = scale();
    return { x: event.clientX - left, y: event.clientY - top, time_s: Math.min(to_s, Math.max(from_s, time(event.clientX - left))) };
  };
  let first = null;
  let dragging = false;
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    [first, dragging] = [place(event), false];
    canvas.setPointerCapture(event.pointerId);
    document.activeElement?.blur();
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!first || (!dragging && Math.abs(place(event).x - first.x) < DRAG_PX)) return;
    if (!dragging) start?.(first);
    dragging = true;
    move(first.time_s, place(event).time_s);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (first && dragging) end(first.time_s, place(event).time_s);
    else if (first) click(first);
    first = null;
  });
  canvas.addEventListener("pointercancel", () => (first = null));
}

function eventAt(psg, scale, { time_s, y }) {
  const { night } = psg;
  const layout = layoutOf(night, psg.part("lanes").clientHeight);
  const near_s = scale.time(scale.left + 2) - scale.from_s;
  const here = night.events.filter((event) => event.onset_s - near_s <= time_s && time_s <= event.end_s + near_s);
  const lane = night.lanes[layout.lanes.findIndex(({ top, size }) => top <= y && y < top + size)];
  const other = (event) => !night.kinds[event.kind].breathing && event.kind !== "desaturation";
  const dip = lane?.key === "spo2" && here.find((event) => event.kind === "desaturation");
  const strip = (y > layout.bottom - 10 || !lane) && here.findLast(other);
  const breathing = here.find((event) => night.kinds[event.kind].breathing);
  return y > layout.bottom - 10 ? strip : dip || breathing || strip;
}

function connectLanes(psg) {
  const canvas = psg.part("lanes");
  const scale = () => scaleOf(canvas, psg.from_s, psg.width_s);
  // The other end of what is chosen, if the pointer is on an edge that may be moved.
  const anchorAt = (x) => {
    const { chosen, night } = psg;
    if (!chosen || (chosen.event && !(night.editable && night.kinds[chosen.event.kind].breathing))) return null;
    if (Math.abs(scale().x(chosen.end_s) - x) < EDGE_PX) return chosen.onset_s;
    return Math.abs(scale().x(chosen.onset_s) - x) < EDGE_PX ? chosen.end_s : null;
  };
  let anchor_s = null;
  canvas.addEventListener("pointermove", ({ offsetX }) => (canvas.style.cursor = anchorAt(offsetX) === null ? "" : "ew-resize"));
  onDrag(canvas, scale, {
    start: ({ x }) => (anchor_s = anchorAt(x)),
    move(first_s, now_s) {
      const [onset_s, end_s] = [anchor_s ?? first_s, now_s].sort((a, b) => a - b);
      psg.choose({ onset_s, end_s, event: anchor_s === null ? null : psg.chosen.event });
    },
    end: () => psg.chosen?.event && psg.replace(),
    click(place) {
      const event = eventAt(psg, scale(), place);
      psg.choose(event ? { onset_s: event.onset_s, end_s: event.end_s, event } : null);
    },
  });
  const turn = (event) => {
    event.preventDefault();
    const [across, down] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? 30 : 1));
    if (event.shiftKey || Math.abs(across) > Math.abs(down)) psg.move(psg.from_s + ((across || down) / scale().pixels) * psg.width_s);
    else psg.zoom(psg.width_s * 1.003 ** down, Math.max(psg.from_s, scale().time(event.offsetX)));
  };
  canvas.addEventListener("wheel", turn, { passive: false });
}

export function connectInput(psg) {
  connectLanes(psg);
  const overview = psg.part("overview");
  onDrag(overview, () => scaleOf(overview, 0, psg.night.duration_s), {
    move(...ends_s) {
      psg.swept = ends_s.sort((a, b) => a - b);
      psg.draw();
    },
    end(first_s, last_s) {
      psg.swept = null;
      psg.move(Math.min(first_s, last_s), Math.abs(last_s - first_s));
    },
    click: ({ time_s }) => psg.centre(time_s),
  });
  psg.root.addEventListener("click", ({ target, shiftKey }) => {
    const action = target.closest("[data-do]")?.dataset.do;
    if (action) psg.act(action, shiftKey);
  });
  document.addEventListener("keydown", (event) => {
    const { key, ctrlKey, metaKey, altKey, shiftKey, target } = event;
    const typing = target.closest("input:not([type=checkbox]), select, textarea") || document.querySelector("dialog[open]");
    const action = ctrlKey || metaKey ? key === "z" && "undo" : !altKey && (KEYS[key] ?? KEYS[key.toLowerCase()]);
    if (!action || typing || !psg.shown) return;
    event.preventDefault();
    psg.act(action, shiftKey);
  });
}
