// Whatever comes from the server is set as text, never as markup.

export const byId = (id) => document.getElementById(id);
export const all = (selector) => document.querySelectorAll(selector);

export function setText(element, text) {
  if (element.textContent !== (text ?? "")) element.textContent = text ?? "";
}

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// Rows are reused, so that a click is not lost to an update.
export function fillTable(table, rows) {
  while (table.children.length > rows.length) table.lastChild.remove();
  rows.forEach(({ cells, time_s, heading }, index) => {
    const row = table.children[index] ?? table.appendChild(make("tr"));
    if (row.children.length !== cells.length) row.replaceChildren(...cells.map(() => make("td")));
    cells.forEach((text, column) => setText(row.children[column], text));
    row.classList.toggle("heading", heading);
    if (time_s === null) delete row.dataset.time;
    else row.dataset.time = time_s;
  });
}
