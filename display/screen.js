// Shows the validator's signs. The words for a tap come with it, from screen.c.

const HOLD_MS = { approved: 3000, refused: 5000, again: 8000, crowd: 4000 };
const SILENCE_MS = 5000; // two beats missed
const RETRY_MS = 1000;
const WAITING = { look: "waiting", title: "Tap your card", advice: "Hold it flat on the reader" };
const CLOSED = { look: "closed", title: "Out of service", advice: "Please use another gate" };

const element = (id) => document.getElementById(id);

let inService = false;
let sign = null;
let signTimer, source, sourceTimer;

function figureOf({ label, amount, unit }) {
  const figure = element("figure").content.cloneNode(true);

  figure.querySelector("dt").textContent = label;
  figure.querySelector("b").textContent = amount;
  figure.querySelector("small").textContent = unit;
  return figure;
}

function draw() {
  // Whoever has paid is told so, even if the gate fails just after.
  const shown = inService ? sign ?? WAITING : sign?.look === "approved" ? sign : CLOSED;
  const figures = element("figures");

  document.body.dataset.look = shown.look;
  element("title").textContent = shown.title;
  element("advice").textContent = shown.advice;
  element("card").textContent = shown.card ? `Card •••• ${shown.card}` : "";
  figures.replaceChildren(...(shown.figures ?? []).map(figureOf));
  figures.classList.remove("tight");
  figures.classList.toggle("tight", figures.scrollWidth > figures.clientWidth);
}

function show(next) {
  sign = next;
  clearTimeout(signTimer);
  if (sign) {
    signTimer = setTimeout(show, HOLD_MS[sign.look], null);
    // Two people in a row may get the same sign, and the second must see that it is theirs.
    document.querySelector("svg").animate({ scale: [0.7, 1] }, 150);
  }
  draw();
}

function setService({ open, stop }) {
  inService = open;
  element("stop").textContent = stop ?? "";
  draw();
}

function expectWithin(ms, otherwise) {
  clearTimeout(sourceTimer);
  sourceTimer = setTimeout(otherwise, ms);
}

// EventSource gives up after an error status, and never notices a server that has gone silent.
function lose() {
  source.close();
  inService = false;
  draw();
  expectWithin(RETRY_MS, connect);
}

function connect() {
  source = new EventSource("/events");
  source.onerror = lose;
  expectWithin(SILENCE_MS, lose);
  for (const [topic, hear] of Object.entries({ service: setService, sign: show, beat() {} })) {
    source.addEventListener(topic, (event) => {
      expectWithin(SILENCE_MS, lose);
      hear(JSON.parse(event.data));
    });
  }
}

connect();
