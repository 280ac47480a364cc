// The dialog with the spectra of a span.

/** @import { Psg } from "./psg.js" */
/** @import { Stretch } from "./psg_types.js" */
import { find, makeRow, setText } from "./dom.js";

/**
 * @param {HTMLAnchorElement} link
 * @param {{ name: string, type: string, text: string }} file
 */
function offerDownload(link, { name, type, text }) {
  URL.revokeObjectURL(link.href);
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = name;
}

/**
 * @param {Psg} psg
 * @param {Stretch} span
 */
export async function showSpectra(psg, span) {
  const from_s = Math.round(span.onset_s * 10) / 10;
  const to_s = Math.round(span.end_s * 10) / 10;
  const spectra = await psg.server.spectra(from_s, to_s);
  if (!spectra) return;
  const stem = `${spectra.numbers.name}-span-${from_s}-${to_s}`;
  const picture = psg.part("picture", HTMLAnchorElement);
  offerDownload(picture, { name: `${stem}.svg`, type: "image/svg+xml", text: spectra.svg });
  offerDownload(psg.part("numbers", HTMLAnchorElement), {
    name: `${stem}.json`,
    type: "application/json",
    text: JSON.stringify(spectra.numbers, null, 2),
  });
  const dialog = psg.part("spectra", HTMLDialogElement);
  find(dialog, "img", HTMLImageElement).src = picture.href;
  psg.part("figures").replaceChildren(...spectra.rows.map((cells) => makeRow(cells)));
  const command = `breathwatch analyze --from ${from_s} --to ${to_s}`;
  setText(psg.part("command"), `${command} gives the same from the recording.`);
  dialog.showModal();
}
