// The bench. Whatever the server says reaches the page through textContent, never as markup.
"use strict";

const KINDS = { tap: "Tap", credit: "Top-up", debit: "Redemption" };
const byId = (id) => document.getElementById(id);
const pull = byId("pull").elements;

let state = null;
let shown = 0; // the transaction whose sequence is drawn
let queue = Promise.resolve();

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

async function ask(path, body) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" } };
  const response = await fetch(path, { ...options, body: JSON.stringify(body) }).catch(() => {
    throw new Error("the bench does not answer; start tapgate demo --display again");
  });
  const answer = await response.json().catch(() => ({ error: response.statusText }));
  if (!response.ok) throw new Error([answer.error, answer.remedy].filter(Boolean).join("; "));
  return answer;
}

// Jobs run in the order of the clicks, so a late answer cannot draw over a newer one.
function enqueue(job) {
  queue = queue.then(job).catch((error) => {
    byId("notice").textContent = `Not done: ${error.message}`;
  });
}

function arrow(className, label, bytes) {
  const code = element("code", "", bytes ?? "");
  code.title = code.textContent;
  return element("div", `arrow ${className}`, element("span", "", label), code);
}

function drawExchange(line, count) {
  const withCard = line.party === "card";
  const [out, back] = withCard ? ["left", "right"] : ["right", "left"];
  const tone = !line.status ? "lost" : line.ok ? "" : "odd";
  const item = element("li", withCard ? "exchange" : "exchange sam",
    arrow(`command ${out}`, line.name, line.command),
    arrow(`answer ${back} ${tone}`, line.status ?? "\u2715 no answer", line.data));
  item.setAttribute("aria-label", withCard ? "With the card" : `With the ${line.party} SAM`);
  if (withCard) item.prepend(element("span", "count", count));
  return item;
}

function drawNote(line, sequence) {
  const until = line.owed && sequence.related === line.seq ? " until this one is approved" : "";
  const [tone, title, text] = {
    intent: ["intent", "Journal intent", "on disk before any money moves"],
    outcome: [line.outcome, "Journal outcome", line.verdict],
    settlement: [line.outcome, `Journal settles #${line.seq}`, line.verdict + until],
  }[line.type];
  return element("li", `note ${tone}`, element("b", "", title), text);
}

function drawSequence(sequence) {
  const items = [];
  let count = 0;
  let scheme;
  for (const line of sequence.lines) {
    if (line.type !== "exchange") {
      items.push(drawNote(line, sequence));
      continue;
    }
    if (line.scheme && line.scheme !== scheme)
      items.push(element("li", "probe", `trying ${line.scheme}`));
    scheme = line.scheme;
    if (line.party === "card") count++;
    items.push(drawExchange(line, count));
  }
  byId("lines").replaceChildren(...items);
  byId("verdict").className = sequence.outcome;
  byId("verdict").textContent = `${nameOf(sequence)} \u00b7 ${sequence.verdict}`;
}

function nameOf(row) {
  return `#${row.seq} ${KINDS[row.kind] ?? row.kind}, ${row.scheme ?? "card not read"}`;
}

async function show(seq) {
  drawSequence(await ask("/bench/sequence", { seq }));
  if (seq !== shown) byId("course").scrollTop = byId("course").scrollHeight;
  shown = seq;
  for (const button of byId("journal").querySelectorAll("button"))
    button.setAttribute("aria-current", Number(button.dataset.seq) === seq);
}

function drawRow(row) {
  const button = element("button", row.outcome, element("b", "", nameOf(row)),
    element("time", "", row.time.slice(11, 19)), element("span", "", row.verdict));
  button.dataset.seq = row.seq;
  button.addEventListener("click", () => enqueue(() => show(row.seq)));
  return element("li", "", button);
}

// A card's element is made once and then updated, so that the keyboard's focus stays on it.
function addCard(index) {
  const item = byId("card").content.firstElementChild.cloneNode(true);
  const card = index + 1;
  const on = (part, handler) => item.querySelector(part).addEventListener("click", handler);
  for (const action of ["tap", "debit", "credit"]) on(`.${action}`, () => present(action, card));
  item.querySelector(".debit").hidden = !state.wallet[index].points;
  on(".list", () => act({ action: state.wallet[index].denied ? "allow" : "deny", card }));
  return byId("wallet").appendChild(item);
}

function drawCard(card, index) {
  const item = byId("wallet").children[index] ?? addCard(index);
  const doubt = state.journal.some((row) => row.card === card.card && row.outcome === "in_doubt");
  const texts = {
    ".scheme": card.scheme,
    ".flag": card.denied ? "denied" : doubt ? "in doubt" : "",
    ".balance": `${card.balance} ${card.unit}`,
    ".number": card.card.replace(/.{4}(?=.)/g, "$& "),
    ".list": card.denied ? "Allow" : "Deny",
  };
  for (const [part, text] of Object.entries(texts)) item.querySelector(part).textContent = text;
  item.dataset.scheme = card.scheme;
  item.setAttribute("aria-label", `${card.scheme} card`);
}

const longWait = () => Math.max(state.passback, state.recovery) + 1;

async function draw(next) {
  const before = state?.journal.at(-1).seq;
  const newest = next.journal.at(-1).seq;
  state = next;
  byId("time").textContent = state.time.slice(0, 19).replace("T", " ");
  byId("wait").textContent = `+${longWait()} s, past passback and recovery`;
  byId("notice").textContent =
    state.missed ? "The transaction ended before the card was to be pulled away." : "";
  state.wallet.forEach(drawCard);
  if (newest === before) return;
  byId("journal").replaceChildren(...state.journal.map(drawRow).reverse());
  byId("journal").scrollTop = 0;
  await show(newest);
}

function act(order) {
  enqueue(async () => draw(await ask("/bench/act", order)));
}

function present(action, card) {
  const order = { action, card };
  if (action !== "tap") {
    if (!byId("amount").reportValidity()) return;
    order.amount = byId("amount").valueAsNumber;
  }
  if (pull.when.value === "exchange") {
    if (!pull.exchange.reportValidity()) return;
    order.exchange = pull.exchange.valueAsNumber;
  }
  if (pull.when.value !== "never") order.lose = pull.lose.value;
  pull.when.value = "never";
  act(order);
}

const refresh = () => enqueue(async () => draw(await ask("/bench/state", {})));

byId("wait").addEventListener("click", () => act({ action: "wait", seconds: longWait() }));
byId("wait-hour").addEventListener("click", () => act({ action: "wait", seconds: 3600 }));
byId("bytes").addEventListener("change", (event) =>
  byId("lines").classList.toggle("whole", event.target.checked));
byId("pull").addEventListener("submit", (event) => event.preventDefault());
pull.exchange.addEventListener("input", () => { pull.when.value = "exchange"; });
// Another window may have used the bench in the meantime.
document.addEventListener("visibilitychange", () => document.hidden || refresh());
refresh();
