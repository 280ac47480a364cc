// Draws the PSG view's two canvases: the whole night, and the traces of the part in view.

const AXIS_PX = 20;
const ROW_PX = 18;
const STAGES_PX = 50;
const STAGES = ["W", "R", "N1", "N2", "N3"];
const STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400];
const INK = { grid: "#222b38", muted: "#9aa8ba", text: "#e8edf4", stage: "#8fa6d6", chosen: "#f0e442" };

export function clock(night, time_s, seconds = true) {
  const whole = Math.floor(night.clock_s + time_s + 1e-6) % 86400;
  const parts = [whole / 3600, (whole / 60) % 60, ...(seconds ? [whole % 60] : [])];
  return parts.map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
}

// Turns times into pixels and back, beside the column of labels.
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

// The top and height of each row and lane.
export function layoutOf(night, height) {
  const rows = {};
  let top = 4;
  const add = (name, size) => ((rows[name] = { top, size }), (top += size));
  if (night.stages.length) add("stages", STAGES_PX);
  add("ours", ROW_PX);
  if (night.scored.length) add("scorer", ROW_PX);
  const size = (height - AXIS_PX - top) / Math.max(1, night.lanes.length);
  return { rows, top, bottom: height - AXIS_PX, lanes: night.lanes.map((_, at) => ({ top: top + at * size, size })) };
}

function cleared(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(pen, { font: "11px system-ui, sans-serif", textBaseline: "middle" });
}

function clip(pen, scale, top, size) {
  pen.beginPath();
  pen.rect(scale.left, top, scale.pixels, size);
  pen.clip();
}

function band(pen, scale, onset_s, end_s, top, size, colour, alpha, text = "") {
  if (end_s < scale.from_s || onset_s > scale.to_s) return;
  const left = scale.x(Math.max(onset_s, scale.from_s));
  const width = Math.max(1, scale.x(Math.min(end_s, scale.to_s)) - left);
  Object.assign(pen, { fillStyle: colour, globalAlpha: alpha }).fillRect(left, top, width, size);
  pen.globalAlpha = 1;
  const fitting = [text, text.split(" ")[0]].find((each) => each && pen.measureText(each).width < width - 5);
  if (!fitting) return;
  pen.fillStyle = alpha > 0.7 ? "#0b0f15" : INK.text;
  pen.fillText(fitting, left + 3, top + Math.min(size, ROW_PX) / 2 + 1);
}

function drawAxis(pen, night, scale, top, bottom) {
  const step_s = STEPS_S.find((each) => scale.x(scale.from_s + each) - scale.left > 75) ?? STEPS_S.at(-1);
  const first_s = Math.ceil((scale.from_s + night.clock_s) / step_s) * step_s - night.clock_s;
  pen.textAlign = "center";
  for (let time_s = first_s; time_s <= scale.to_s; time_s += step_s) {
    const x = Math.round(scale.x(time_s));
    Object.assign(pen, { fillStyle: INK.grid }).fillRect(x, top, 1, bottom - top);
    pen.fillStyle = INK.muted;
    if (x < scale.left + scale.pixels - 20) pen.fillText(clock(night, time_s, step_s < 60), x, bottom + 8);
  }
  pen.textAlign = "left";
}

// A bar behind each automatic stage, as high as the model is sure, and their mean under the row's label.
function drawConfidence(pen, night, scale, { top, size }) {
  const seen = night.confidences.filter(([onset_s, end_s]) => end_s > scale.from_s && onset_s < scale.to_s);
  if (!seen.length) return;
  pen.save();
  const mean = seen.reduce((sum, [, , confidence]) => sum + confidence, 0) / seen.length;
  pen.font = "9px system-ui, sans-serif";
  pen.fillText(`${Math.round(100 * mean)}% conf.`, 8, top + size / 2 + 13);
  Object.assign(pen, { fillStyle: INK.stage, globalAlpha: 0.14 });
  for (const [onset_s, end_s, confidence] of seen) {
    const left = scale.x(Math.max(onset_s, scale.from_s));
    pen.fillRect(left, top + size * (1 - confidence), scale.x(Math.min(end_s, scale.to_s)) - left, size * confidence);
  }
  pen.restore();
}

function drawStages(pen, night, scale, top, size) {
  const y = (stage) => top + ((STAGES.indexOf(stage) + 0.5) / STAGES.length) * size;
  let before_s = null;
  pen.beginPath();
  for (const [onset_s, end_s, stage] of night.stages) {
    if (end_s < scale.from_s || onset_s > scale.to_s) continue;
    pen[onset_s === before_s ? "lineTo" : "moveTo"](scale.x(Math.max(onset_s, scale.from_s)), y(stage));
    pen.lineTo(scale.x(Math.min(end_s, scale.to_s)), y(stage));
    before_s = end_s;
  }
  Object.assign(pen, { strokeStyle: INK.stage, lineWidth: 1.5 }).stroke();
  return y;
}

function middleOf(pieces) {
  const middles = pieces.flatMap(({ low, high }) => Array.from(low, (value, at) => (value + high[at]) / 2));
  const known = Float32Array.from(middles.filter(Number.isFinite)).sort();
  return known.length ? (known[Math.floor(0.15 * known.length)] + known[Math.floor(0.85 * known.length)]) / 2 : 0;
}

// A measure's gain keeps the end of its scale that has a meaning: zero ventilation, or full saturation.
function limitsOf(lane, pieces, gain) {
  if (!lane.limits) {
    const middle = (pieces.middle ??= middleOf(pieces));
    return [middle - (0.8 * lane.swing) / gain, middle + (0.8 * lane.swing) / gain];
  }
  const [low, high] = lane.limits;
  const fixed = low === 0 ? low : high === 100 ? high : (low + high) / 2;
  return [fixed + (low - fixed) / gain, fixed + (high - fixed) / gain];
}

function drawLane(pen, scale, lane, pieces, gain, { top, size }) {
  const [low, high] = limitsOf(lane, pieces, gain);
  const y = (value) => top + size - 3 - ((value - low) / (high - low)) * (size - 6);
  pen.save();
  clip(pen, scale, top, size);
  Object.assign(pen, { fillStyle: INK.grid }).fillRect(scale.left, top, scale.pixels, 1);
  Object.assign(pen, { strokeStyle: lane.colour, fillStyle: lane.colour, lineWidth: 1, lineJoin: "bevel" });
  for (const piece of pieces) {
    // Peaks are filled column by column, which is far quicker than one long zigzag.
    const pixels = scale.x(scale.from_s + piece.step_s) - scale.left;
    const dense = pixels <= 1.01;
    let before = -1;
    pen.beginPath();
    for (let at = 0; at < piece.low.length; at++) {
      const x = scale.x(piece.start_s + at * piece.step_s);
      if (Number.isNaN(piece.low[at])) before = -1;
      else if (dense) {
        const joined = before < 0 ? at : before;
        const upper = y(Math.max(piece.high[at], piece.low[joined]));
        pen.fillRect(Math.round(x), upper - 0.5, 1, y(Math.min(piece.low[at], piece.high[joined])) - upper + 1);
        before = at;
      } else {
        pen[before < 0 ? "moveTo" : "lineTo"](x, y(piece.low[at]));
        if (piece.high[at] !== piece.low[at]) pen.lineTo(x, y(piece.high[at]));
        before = at;
      }
    }
    pen.stroke();
  }
  const number = (value) => String(Number(value.toPrecision(3)));
  const labels = lane.limits ? [[number(high), top + 9], [number(low), top + size - 7]] : [];
  if (!lane.limits && lane.unit) labels.push([`↕ ${number(high - low)} ${lane.unit}`, top + 9]);
  for (const [text, at] of labels) {
    Object.assign(pen, { fillStyle: "#141a23cc" }).fillRect(scale.left, at - 6, pen.measureText(text).width + 5, 12);
    Object.assign(pen, { fillStyle: INK.muted }).fillText(text, scale.left + 2, at);
  }
  pen.restore();
}

function drawEvents(pen, night, scale, { rows, top, bottom, lanes }) {
  const oxygen = lanes[night.lanes.findIndex((lane) => lane.key === "spo2")];
  for (const { onset_s, end_s, kind, faint } of night.events) {
    const { colour, words, breathing } = night.kinds[kind];
    const at = (...rest) => band(pen, scale, onset_s, end_s, ...rest);
    if (breathing) {
      at(top, bottom - top, colour, faint ? 0.06 : 0.16);
      at(rows.ours.top + 1, ROW_PX - 2, colour, faint ? 0.35 : 0.9, words);
    } else if (kind === "desaturation") oxygen && at(oxygen.top, oxygen.size, colour, 0.13);
    else if (kind === "signal_loss" || kind === "gap") at(rows.ours.top + 1, ROW_PX - 2, colour, 0.25, kind === "gap" ? words : "Lost signal");
    else at(bottom - (kind === "cheyne_stokes" ? 8 : 4), 3, colour, 1);
  }
  for (const [onset_s, end_s, kind] of night.scored) {
    band(pen, scale, onset_s, end_s, rows.scorer.top + 1, ROW_PX - 2, night.kinds[kind].colour, 0.9, night.kinds[kind].words);
  }
}

function drawMarks(pen, night, scale, { top, bottom }) {
  let free = -Infinity;
  for (const [time_s, kind, text] of night.log) {
    if (time_s < scale.from_s || time_s > scale.to_s || (kind !== "Note" && kind !== "Alert")) continue;
    const x = scale.x(time_s);
    const label = text.length > 40 ? `${text.slice(0, 39)}…` : text;
    Object.assign(pen, { fillStyle: kind === "Note" ? INK.text : "#ff7b70" }).fillRect(x, top, 1, bottom - top);
    if (x > free) pen.fillText(label, x + 4, bottom - 16);
    free = Math.max(free, x + pen.measureText(label).width + 8);
  }
}

export function drawLanes(canvas, { night, from_s, width_s, traces, gains, chosen }) {
  const pen = cleared(canvas);
  const scale = scaleOf(canvas, from_s, width_s);
  const layout = layoutOf(night, canvas.clientHeight);
  const { rows, top, bottom } = layout;
  drawAxis(pen, night, scale, 4, bottom);
  const names = { ours: "Events", scorer: "Scorer", stages: night.stage_label };
  for (const [name, row] of Object.entries(rows)) pen.fillText(names[name], 8, row.top + row.size / 2);
  if (rows.stages) {
    drawConfidence(pen, night, scale, rows.stages);
    const y = drawStages(pen, night, scale, rows.stages.top, STAGES_PX);
    pen.font = "9px system-ui, sans-serif";
    for (const stage of STAGES) pen.fillText(stage, scale.left - 16, y(stage));
    pen.font = "11px system-ui, sans-serif";
  }
  drawEvents(pen, night, scale, layout);
  night.lanes.forEach((lane, at) => drawLane(pen, scale, lane, traces[lane.key] ?? [], gains[lane.key] ?? 1, layout.lanes[at]));
  clip(pen, scale, 0, bottom);
  for (const [onset_s, end_s, why] of night.uncounted) {
    band(pen, scale, onset_s, end_s, top, bottom - top, "#3a4657", 0.6, `Uncounted (${why})`);
  }
  drawMarks(pen, night, scale, layout);
  if (!chosen) return;
  band(pen, scale, chosen.onset_s, chosen.end_s, rows.ours.top, bottom - rows.ours.top, INK.chosen, 0.07);
  const left = scale.x(chosen.onset_s);
  Object.assign(pen, { strokeStyle: INK.chosen, lineWidth: 1.5 });
  pen.strokeRect(left, rows.ours.top, scale.x(chosen.end_s) - left, bottom - rows.ours.top - 1);
}

export function drawOverview(canvas, { night, from_s, width_s, swept }) {
  const pen = cleared(canvas);
  const scale = scaleOf(canvas, 0, night.duration_s);
  const bottom = canvas.clientHeight - 15;
  drawAxis(pen, night, scale, 3, bottom);
  pen.fillText("The night", 8, bottom / 2 + 4);
  if (night.confidences.length) pen.fillText(night.stage_label, 8, 12);
  const top = night.stages.length ? bottom - 14 : 10;
  drawStages(pen, night, scale, 3, top - 4);
  for (const { onset_s, end_s, kind, faint } of night.events) {
    const { colour, breathing } = night.kinds[kind];
    if (breathing) band(pen, scale, onset_s, end_s, top, bottom - 4 - top, colour, faint ? 0.35 : 1);
    else if (kind !== "desaturation") band(pen, scale, onset_s, end_s, bottom - 3, 3, colour, 1);
  }
  for (const [onset_s, end_s] of night.uncounted) band(pen, scale, onset_s, end_s, 3, bottom - 3, "#3a4657", 0.6);
  const [first_s, last_s] = swept ?? [from_s, from_s + width_s];
  band(pen, scale, first_s, last_s, 2, bottom - 1, INK.text, 0.12);
  Object.assign(pen, { strokeStyle: INK.text, lineWidth: 1 });
  pen.strokeRect(scale.x(first_s), 2.5, Math.max(2, scale.x(last_s) - scale.x(first_s)), bottom - 2);
}
