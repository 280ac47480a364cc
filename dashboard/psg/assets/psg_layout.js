// Where things lie on the PSG view's canvases.

/** @import { Layout, Night, Scale } from "./psg_types.js" */

export const ROW_PX = 18;
const AXIS_PX = 20;
const STAGES_PX = 50;

/**
 * Spreads a stretch of time over the canvas, beside the column of labels.
 * @param {HTMLCanvasElement} canvas
 * @param {number} from_s
 * @param {number} width_s
 * @returns {Scale}
 */
export function scaleOf(canvas, from_s, width_s) {
  const left = parseFloat(getComputedStyle(canvas).getPropertyValue("--labels"));
  const pixels = Math.max(1, canvas.clientWidth - left - 6);
  return {
    left,
    pixels,
    from_s,
    to_s: from_s + width_s,
    x: (time_s) => left + ((time_s - from_s) / width_s) * pixels,
    time: (x) => from_s + ((x - left) / pixels) * width_s,
  };
}

/**
 * @param {Night} night
 * @param {number} height Of the canvas of the lanes.
 * @returns {Layout}
 */
export function layoutOf(night, height) {
  let top = 4;
  /** @param {number} size */
  const nextRow = (size) => {
    const row = { top, size };
    top += size;
    return row;
  };
  const stages = night.stages.length ? nextRow(STAGES_PX) : undefined;
  const ours = nextRow(ROW_PX);
  const scorer = night.scored.length ? nextRow(ROW_PX) : undefined;
  const bottom = height - AXIS_PX;
  const size = (bottom - top) / Math.max(1, night.lanes.length);
  const lanes = night.lanes.map((_, at) => ({ top: top + at * size, size }));
  return { rows: { stages, ours, scorer }, lanes, top, bottom };
}
