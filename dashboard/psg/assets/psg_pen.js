// What both canvases of the PSG view are drawn with: inks, bands, the time axis and the hypnogram.

/** @import { Night, Pen, Scale, Stretch, Strip } from "./psg_types.js" */
import { ROW_PX } from "./psg_layout.js";
import { clock } from "./psg_times.js";

export const FONT = "11px system-ui, sans-serif";
export const STAGES = ["W", "R", "N1", "N2", "N3"];
export const INK = {
  grid: "#222b38",
  muted: "#9aa8ba",
  text: "#e8edf4",
  darkText: "#0b0f15",
  behindText: "#141a23cc",
  stage: "#8fa6d6",
  chosen: "#f0e442",
  uncounted: "#3a4657",
  alert: "#ff7b70",
};
const LONGEST_STEP_S = 86400;
const STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600];

/**
 * Clears a canvas and gives its pen, which draws in CSS pixels.
 * @param {HTMLCanvasElement} canvas
 */
export function freshPen(canvas) {
  const width = Math.round(canvas.clientWidth * devicePixelRatio);
  const height = Math.round(canvas.clientHeight * devicePixelRatio);
  if (canvas.width !== width || canvas.height !== height) {
    canvas.width = width;
    canvas.height = height;
  }
  const pen = canvas.getContext("2d");
  if (!pen) throw new Error("The browser cannot draw on a canvas.");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = FONT;
  pen.textBaseline = "middle";
  return pen;
}

/**
 * @param {Pen} pen
 * @param {Scale} scale
 * @param {Strip} strip
 */
export function clip(pen, scale, { top, size }) {
  pen.beginPath();
  pen.rect(scale.left, top, scale.pixels, size);
  pen.clip();
}

/**
 * Shades a stretch of time, and writes its text or the first word of that, if either fits.
 * @param {Pen} pen
 * @param {Scale} scale
 * @param {Stretch} stretch
 * @param {Strip} strip
 * @param {{ colour: string, alpha?: number, text?: string }} look
 */
export function drawBand(pen, scale, { onset_s, end_s }, { top, size }, { colour, alpha = 1, text = "" }) {
  if (end_s < scale.from_s || onset_s > scale.to_s) return;
  const left = scale.x(Math.max(onset_s, scale.from_s));
  const width = Math.max(1, scale.x(Math.min(end_s, scale.to_s)) - left);
  pen.fillStyle = colour;
  pen.globalAlpha = alpha;
  pen.fillRect(left, top, width, size);
  pen.globalAlpha = 1;
  if (!text) return;
  const [firstWord] = text.split(" ");
  const fitting = [text, firstWord].find((each) => pen.measureText(each).width < width - 5);
  if (!fitting) return;
  pen.fillStyle = alpha > 0.7 ? INK.darkText : INK.text;
  pen.fillText(fitting, left + 3, top + Math.min(size, ROW_PX) / 2 + 1);
}

/**
 * Lines at round times of day, with the times under them.
 * @param {Pen} pen
 * @param {Scale} scale
 * @param {Night} night
 * @param {{ top: number, bottom: number }} extent Of the lines.
 */
export function drawAxis(pen, scale, night, { top, bottom }) {
  const step_s = STEPS_S.find((each) => scale.x(scale.from_s + each) - scale.left > 75) ?? LONGEST_STEP_S;
  const first_s = Math.ceil((scale.from_s + night.clock_s) / step_s) * step_s - night.clock_s;
  pen.textAlign = "center";
  for (let time_s = first_s; time_s <= scale.to_s; time_s += step_s) {
    const x = Math.round(scale.x(time_s));
    pen.fillStyle = INK.grid;
    pen.fillRect(x, top, 1, bottom - top);
    pen.fillStyle = INK.muted;
    if (x < scale.left + scale.pixels - 20) {
      pen.fillText(clock(night, time_s, { seconds: step_s < 60 }), x, bottom + 8);
    }
  }
  pen.textAlign = "left";
}

/**
 * @param {string} stage
 * @param {Strip} strip Of the hypnogram.
 */
export function stageY(stage, { top, size }) {
  return top + ((STAGES.indexOf(stage) + 0.5) / STAGES.length) * size;
}

/**
 * @param {Pen} pen
 * @param {Scale} scale
 * @param {Night} night
 * @param {Strip} strip
 */
export function drawHypnogram(pen, scale, night, strip) {
  let drawnTo_s = null;
  pen.beginPath();
  for (const [onset_s, end_s, stage] of night.stages) {
    if (end_s < scale.from_s || onset_s > scale.to_s) continue;
    const left = scale.x(Math.max(onset_s, scale.from_s));
    const y = stageY(stage, strip);
    if (onset_s === drawnTo_s) pen.lineTo(left, y);
    else pen.moveTo(left, y);
    pen.lineTo(scale.x(Math.min(end_s, scale.to_s)), y);
    drawnTo_s = end_s;
  }
  pen.strokeStyle = INK.stage;
  pen.lineWidth = 1.5;
  pen.stroke();
}
