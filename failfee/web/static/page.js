// Conveniences only: every page also works without this script.
"use strict";

const all = (selector) => [...document.querySelectorAll(selector)];
const sending = document.getElementById("sending");
document.documentElement.classList.add("scripted");

// The cookie has taken over, so the token can leave the address bar and the history.
const address = new URL(location.href);
if (address.searchParams.has("token")) {
  address.searchParams.delete("token");
  history.replaceState(null, "", address);
}

function send(input) {
  const bytes = [...input.files].reduce((sum, file) => sum + file.size, 0);
  input.setCustomValidity(bytes > Number(input.form.dataset.limit) ? input.form.dataset.tooLarge : "");
  if (input.files.length) input.form.requestSubmit();
}

all("input[type=file]").forEach((input) => input.addEventListener("change", () => send(input)));

// Files may be dropped anywhere. On a page that takes none, the browser must not leave to open them.
const drop = document.getElementById("drop");
document.addEventListener("dragover", (event) => {
  event.preventDefault();
  if (drop) drop.classList.add("over");
  else event.dataTransfer.dropEffect = "none";
});
document.addEventListener("dragleave", () => drop?.classList.remove("over"));
document.addEventListener("drop", (event) => {
  event.preventDefault();
  drop?.classList.remove("over");
  if (drop && event.dataTransfer.files.length) {
    drop.elements.files.files = event.dataTransfer.files;
    send(drop.elements.files);
  }
});

all("form[method=post], form[data-slow]").forEach((form) =>
  form.addEventListener("submit", () => (sending.hidden = false)),
);
all("a[data-slow]").forEach((link) =>
  link.addEventListener("click", (event) => (sending.hidden = event.ctrlKey || event.metaKey)),
);
addEventListener("pageshow", () => (sending.hidden = true));

// A filter applies as soon as it is picked with the mouse. Arrow keys only move through its choices.
all("form[data-at-once] select").forEach((select) => {
  let byKeyboard = false;
  select.addEventListener("keydown", () => (byKeyboard = true));
  select.addEventListener("pointerdown", () => (byKeyboard = false));
  select.addEventListener("change", () => byKeyboard || select.form.requestSubmit());
});

// Shift ticks a range of rows, as in a spreadsheet.
const ticks = all("#many input[name=id]");
const count = document.querySelector("[data-ticked]");
const recount = () => (count.textContent = `(${ticks.filter((tick) => tick.checked).length})`);
let lastTicked = null;
ticks.forEach((tick, place) =>
  tick.addEventListener("click", (event) => {
    if (event.shiftKey && lastTicked !== null) {
      const range = ticks.slice(Math.min(place, lastTicked), Math.max(place, lastTicked) + 1);
      range.forEach((other) => (other.checked = tick.checked));
    }
    lastTicked = place;
    recount();
  }),
);
document.querySelector("[data-tick-all]")?.addEventListener("change", (event) => {
  ticks.forEach((tick) => (tick.checked = event.target.checked));
  recount();
});

// The way back from a break leads to the list as it was left, with its filters and its page.
if (document.getElementById("list")) sessionStorage.setItem(location.pathname, location.search);
all("a[data-back]").forEach((link) => (link.search = sessionStorage.getItem(link.pathname) ?? link.search));

document.querySelector("a[data-start]")?.click();
