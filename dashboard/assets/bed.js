// The bed page around the plots. Whatever comes from the server is set as text, never as markup.

const byId = (id) => document.getElementById(id);

function setText(element, text) {
  if (element.textContent !== (text ?? "")) element.textContent = text ?? "";
}

function render(display) {
  for (const id of ["bed", "badge", "clock", "status"]) setText(byId(id), display[id]);
  byId("status").dataset.tone = display.tone;
  for (const card of document.querySelectorAll("[data-card]")) {
    const reason = display.reasons[card.dataset.card];
    card.classList.toggle("doubtful", Boolean(reason));
    setText(card.querySelector(".reason"), reason);
    setText(card.querySelector(".sensor"), display.sensors[card.dataset.card]);
  }
}

function connect() {
  const link = window.Bokeh.documents[0]?.get_model_by_name("link");
  if (!link) return setTimeout(connect, 20);
  const draw = () => {
    render(JSON.parse(link.display));
    // A hidden tab gets no animation frames, so it asks for nothing until it is shown again.
    requestAnimationFrame(() => (link.drawn = link.frame));
  };
  link.properties.frame.change.connect(draw);
  draw();
}

connect();
