// Draws the part of the night that is in view: stages, events, traces, notes and what is chosen.

/** @import { Psg } from "./psg.js" */
/** @import { Chosen, Layout, Night, NightEvent, Pen, Scale, Strip } from "./psg_types.js" */
import { drawTrace } from "./psg_draw_trace.js";
import { layoutOf, scaleOf } from "./psg_layout.js";
import { clip, drawAxis, drawBand, drawHypnogram, FONT, freshPen, INK, STAGES, stageY } from "./psg_pen.js";

const SMALL_FONT = "9px system-ui, sans-serif";
const LONGEST_LOG_TEXT = 40;

/** @param {Strip} row */
function inside({ top, size }) {
  return { top: top + 1, size: size - 2 };
}

/**
 * @param {Pen} pen
 * @param {string} name
 * @param {Strip | undefined} row
 */
function drawRowName(pen, name, row) {
  if (row) pen.fillText(name, 8, row.top + row.size / 2);
}

/**
 * A bar behind each automatic stage, as high as the model is sure, and their mean under the row's name.
 * @param {Pen} pen
 * @param {Scale} scale
 * @param {Night} night
 * @param {Strip} row
 */
function drawConfidence(pen, scale, night, { top, size }) {
  const seen = night.confidences.filter(([onset_s, end_s]) => end_s > scale.from_s && onset_s < scale.to_s);
  if (!seen.length) return;
  pen.save();
  const mean = seen.reduce((sum, [, , confidence]) => sum + confidence, 0) / seen.length;
  pen.font = SMALL_FONT;
  pen.fillText(`${Math.round(100 * mean)}% conf.`, 8, top + size / 2 + 13);
  pen.fillStyle = INK.stage;
  pen.globalAlpha = 0.14;
  for (const [onset_s, end_s, confidence] of seen) {
    const left = scale.x(Math.max(onset_s, scale.from_s));
    const right = scale.x(Math.min(end_s, scale.to_s));
    pen.fillRect(left, top + size * (1 - confidence), right - left, size * confidence);
  }
  pen.restore();
}

/**
 * @param {Pen} pen
 * @param {Scale} scale
 * @param {Night} night
 * @param {Strip} row
 */
function drawStages(pen, scale, night, row) {
  drawConfidence(pen, scale, night, row);
  drawHypnogram(pen, scale, night, row);
  pen.font = SMALL_FONT;
  for (const stage of STAGES) pen.fillText(stage, scale.left - 16, stageY(stage, row));
  pen.font = FONT;
}

/**
 * @param {Pen} pen
 * @param {Scale} scale
 * @param {Night} night
 * @param {Layout} layout
 * @param {NightEvent} event
 */
function drawEvent(pen, scale, night, { rows, lanes, top, bottom }, event) {
  const { colour, words, breathing } = night.kinds[event.kind];
  if (breathing) {
    const overLanes = event.faint ? 0.06 : 0.16;
    const inRow = event.faint ? 0.35 : 0.9;
    drawBand(pen, scale, event, { top, size: bottom - top }, { colour, alpha: overLanes });
    drawBand(pen, scale, event, inside(rows.ours), { colour, alpha: inRow, text: words });
  } else if (event.kind === "desaturation") {
    const oxygen = night.lanes.findIndex((lane) => lane.key === "spo2");
    if (oxygen >= 0) drawBand(pen, scale, event, lanes[oxygen], { colour, alpha: 0.13 });
  } else if (event.kind === "signal_loss" || event.kind === "gap") {
    const text = event.kind === "gap" ? words : "Lost signal";
    drawBand(pen, scale, event, inside(rows.ours), { colour, alpha: 0.25, text });
  } else {
    const raised = event.kind === "cheyne_stokes" ? 8 : 4;
    drawBand(pen, scale, event, { top: bottom - raised, size: 3 }, { colour });
  }
}

/**
 * @param {Pen} pen
 * @param {Scale} scale
 * @param {Night} night
 * @param {Strip} row
 */
function drawScoring(pen, scale, night, row) {
  for (const [onset_s, end_s, kind] of night.scored) {
    const { colour, words } = night.kinds[kind];
    drawBand(pen, scale, { onset_s, end_s }, inside(row), { colour, alpha: 0.9, text: words });
  }
}

/**
 * @param {Pen} pen
 * @param {Scale} scale
 * @param {Night} night
 * @param {Layout} layout
 */
function drawUncounted(pen, scale, night, { top, bottom }) {
  for (const [onset_s, end_s, why] of night.uncounted) {
    const look = { colour: INK.uncounted, alpha: 0.6, text: `Uncounted (${why})` };
    drawBand(pen, scale, { onset_s, end_s }, { top, size: bottom - top }, look);
  }
}

/**
 * @param {Pen} pen
 * @param {Scale} scale
 * @param {Night} night
 * @param {Layout} layout
 */
function drawNotesAndAlerts(pen, scale, night, { top, bottom }) {
  let freeFromX = -Infinity;
  for (const [time_s, kind, text] of night.log) {
    if (kind !== "Note" && kind !== "Alert") continue;
    if (time_s < scale.from_s || time_s > scale.to_s) continue;
    const x = scale.x(time_s);
    const label = text.length > LONGEST_LOG_TEXT ? `${text.slice(0, LONGEST_LOG_TEXT - 1)}…` : text;
    pen.fillStyle = kind === "Note" ? INK.text : INK.alert;
    pen.fillRect(x, top, 1, bottom - top);
    if (x > freeFromX) pen.fillText(label, x + 4, bottom - 16);
    freeFromX = Math.max(freeFromX, x + pen.measureText(label).width + 8);
  }
}

/**
 * @param {Pen} pen
 * @param {Scale} scale
 * @param {Chosen} chosen
 * @param {Layout} layout
 */
function drawChosen(pen, scale, chosen, { rows, bottom }) {
  const { top } = rows.ours;
  const left = scale.x(chosen.onset_s);
  drawBand(pen, scale, chosen, { top, size: bottom - top }, { colour: INK.chosen, alpha: 0.07 });
  pen.strokeStyle = INK.chosen;
  pen.lineWidth = 1.5;
  pen.strokeRect(left, top, scale.x(chosen.end_s) - left, bottom - top - 1);
}

/** @param {Psg} psg */
export function drawLanes({ lanesCanvas: canvas, night, from_s, width_s, traces, labels, chosen }) {
  const pen = freshPen(canvas);
  const scale = scaleOf(canvas, from_s, width_s);
  const layout = layoutOf(night, canvas.clientHeight);
  const { rows, bottom } = layout;
  drawAxis(pen, scale, night, { top: 4, bottom });
  drawRowName(pen, night.stage_label, rows.stages);
  drawRowName(pen, "Events", rows.ours);
  drawRowName(pen, "Scorer", rows.scorer);
  if (rows.stages) drawStages(pen, scale, night, rows.stages);
  for (const event of night.events) drawEvent(pen, scale, night, layout, event);
  if (rows.scorer) drawScoring(pen, scale, night, rows.scorer);
  for (const [at, lane] of night.lanes.entries()) {
    drawTrace(pen, scale, { lane, trace: traces.of(lane), gain: labels.gainOf(lane) }, layout.lanes[at]);
  }
  clip(pen, scale, { top: 0, size: bottom });
  drawUncounted(pen, scale, night, layout);
  drawNotesAndAlerts(pen, scale, night, layout);
  if (chosen) drawChosen(pen, scale, chosen, layout);
}
