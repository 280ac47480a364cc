// The night's controls: lights, pause, ending it and beginning the next.

/** @import { Schedule } from "./bed_types.js" */
import { byId, find, setText } from "./dom.js";
import { send } from "./link.js";

/** @type {Schedule | null} */
let shown = null;

function nextLightsMark() {
  return shown?.dark ? "Lights on" : "Lights off";
}

function nextPauseMark() {
  return shown?.paused ? "Recording resumed" : "Recording paused";
}

/** @param {Schedule} schedule */
export function showSchedule(schedule) {
  const begin = byId("begin", HTMLFormElement);
  if (schedule.ended || schedule.study !== shown?.study) byId("ending", HTMLDialogElement).close();
  if (shown?.ended && !schedule.ended) begin.reset();
  shown = schedule;
  const pauseLabel = schedule.paused ? "Resume" : "Pause";
  setText(byId("study"), schedule.study);
  setText(byId("night-news"), schedule.news);
  setText(byId("lights"), nextLightsMark());
  setText(byId("pause-night"), pauseLabel);
  byId("pause-night").classList.toggle("primary", schedule.paused);
  byId("running").hidden = schedule.ended;
  begin.hidden = !schedule.ended;
  byId("end", HTMLButtonElement).disabled = schedule.busy;
  find(begin, "button", HTMLButtonElement).disabled = schedule.busy;
}

/**
 * The second click of a double click would undo the first, or confirm what the first only asked for.
 * @param {MouseEvent} event
 */
function isFirstClick(event) {
  return event.detail < 2;
}

/** @param {MouseEvent} event */
function endNight(event) {
  let sent = false;
  if (isFirstClick(event)) sent = send({ do: "end" });
  if (!sent) event.preventDefault(); // The dialog stays open.
}

export function connectSchedule() {
  if (!document.getElementById("schedule")) return;
  byId("lights").onclick = (event) => {
    if (isFirstClick(event)) send({ do: "mark", text: nextLightsMark() });
  };
  byId("pause-night").onclick = (event) => {
    if (isFirstClick(event)) send({ do: "mark", text: nextPauseMark() });
  };
  byId("end").onclick = () => byId("ending", HTMLDialogElement).showModal();
  byId("end-now").onclick = endNight;
  byId("begin").onsubmit = (event) => {
    event.preventDefault();
    send({ do: "begin", study: find(byId("begin"), "[name=study]", HTMLInputElement).value });
  };
}
