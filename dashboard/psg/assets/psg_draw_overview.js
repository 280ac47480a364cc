// Draws the whole night, with a frame around the part in view.

/** @import { Psg } from "./psg.js" */
import { scaleOf } from "./psg_layout.js";
import { drawAxis, drawBand, drawHypnogram, freshPen, INK } from "./psg_pen.js";

/** @param {Psg} psg */
export function drawOverview({ overviewCanvas: canvas, night, from_s, to_s, swept }) {
  const pen = freshPen(canvas);
  const scale = scaleOf(canvas, 0, night.duration_s);
  const bottom = canvas.clientHeight - 15;
  drawAxis(pen, scale, night, { top: 3, bottom });
  pen.fillText("The night", 8, bottom / 2 + 4);
  if (night.confidences.length) pen.fillText(night.stage_label, 8, 12);

  const eventsTop = night.stages.length ? bottom - 14 : 10;
  drawHypnogram(pen, scale, night, { top: 3, size: eventsTop - 4 });
  for (const event of night.events) {
    const { colour, breathing } = night.kinds[event.kind];
    if (breathing) {
      const alpha = event.faint ? 0.35 : 1;
      drawBand(pen, scale, event, { top: eventsTop, size: bottom - 4 - eventsTop }, { colour, alpha });
    } else if (event.kind !== "desaturation") {
      drawBand(pen, scale, event, { top: bottom - 3, size: 3 }, { colour });
    }
  }
  for (const [onset_s, end_s] of night.uncounted) {
    drawBand(
      pen,
      scale,
      { onset_s, end_s },
      { top: 3, size: bottom - 3 },
      { colour: INK.uncounted, alpha: 0.6 },
    );
  }

  const framed = swept ?? { onset_s: from_s, end_s: to_s };
  const left = scale.x(framed.onset_s);
  drawBand(pen, scale, framed, { top: 2, size: bottom - 1 }, { colour: INK.text, alpha: 0.12 });
  pen.strokeStyle = INK.text;
  pen.lineWidth = 1;
  pen.strokeRect(left, 2.5, Math.max(2, scale.x(framed.end_s) - left), bottom - 2);
}
