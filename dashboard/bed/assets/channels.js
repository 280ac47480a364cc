// The channel table: a trace of each channel, its role, and what is subtracted from it.

import { byId, make, setText } from "./dom.js";

const copyOf = (id) => byId(id).content.firstElementChild.cloneNode(true);

function channelRow(channel, send) {
  const role = copyOf("role-choice");
  const minus = make("select", { className: "minus", ariaLabel: "Minus" });
  const box = make("input", { type: "checkbox" });
  role.onchange = () => {
    send({ do: "role", channel, role: role.value });
    role.value = role.dataset.shown; // Until the server says otherwise.
  };
  minus.onchange = () => {
    send({ do: "minus", channel, minus: minus.value });
    minus.value = minus.dataset.shown;
  };
  box.onchange = () => send({ do: "role", channel, role: role.value, inverted: box.checked || null });
  const [how, range] = ["how", "range"].map((className) => make("span", { className }));
  const cells = [[], [], [copyOf("trace")], [range], [], [], [role], [minus], [how], [make("label", {}, box, " inverted")], []];
  return make("tr", {}, ...cells.map((children) => make("td", {}, ...children)));
}

function showReferences(select, references, minus) {
  if (select.dataset.listed !== JSON.stringify(references)) {
    select.dataset.listed = JSON.stringify(references);
    const options = references.map(([index, label]) => new Option(`minus ${label}`, index));
    select.replaceChildren(new Option("as it is", ""), ...options);
    delete select.dataset.shown;
  }
  if (select.dataset.shown !== minus) select.value = select.dataset.shown = minus;
  select.hidden = !references.length;
}

export function showChannels(channels, send) {
  const table = byId("channels");
  while (table.children.length > channels.length) table.lastChild.remove();
  channels.forEach(({ cells, role, how, inverted, minus, references, quality }, index) => {
    const row = table.children[index] ?? table.appendChild(channelRow(index, send));
    [0, 1, 4, 5].forEach((column, at) => setText(row.children[column], cells[at]));
    setText(row.querySelector(".how"), how);
    setText(row.lastChild, quality);
    row.classList.toggle("unused", !role);
    const select = row.querySelector("select");
    if (select.dataset.shown !== role) select.value = select.dataset.shown = role;
    showReferences(row.querySelector(".minus"), references, minus);
    row.querySelector("label").hidden = inverted === null;
    row.querySelector("input").checked = Boolean(inverted);
  });
}

export function showTraces(traces) {
  [...byId("channels").children].forEach((row, index) => {
    row.querySelector("path").setAttribute("d", traces[index]?.path ?? "");
    setText(row.querySelector(".range"), traces[index]?.range);
  });
}
