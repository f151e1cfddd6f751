"use strict";
const filter = document.getElementById("filter");
const attention = document.getElementById("attention");
const entries = [...document.querySelectorAll("[data-keywords]")];

function applyFilter() {
  const words = filter.value.toLowerCase().split(/\s+/);
  for (const entry of entries) {
    const keywords = entry.dataset.keywords.toLowerCase();
    const matches = words.every((word) => keywords.includes(word));
    entry.hidden = !matches || (attention.checked && !("attention" in entry.dataset));
  }
  const shown = entries.filter((entry) => !entry.hidden).length;
  document.getElementById("shown").value = shown < entries.length ? `${shown} of ${entries.length} shown` : "";
}

function clearFilter() {
  filter.value = "";
  applyFilter();
}

function openLinkedFinding() {
  const finding = document.getElementById(location.hash.slice(1));
  if (!finding?.matches("details")) return;
  if (finding.hidden) clearFilter();
  finding.open = true;
  finding.querySelector("summary").focus();
}

function switchTheme() {
  const style = document.documentElement.style;
  const isDark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
}

// Fades whatever shares no path with the node, or nothing if there is no node.
function pickOut(picture, node) {
  const wanted = new Set(node?.dataset.paths.split(" "));
  for (const part of picture.querySelectorAll("[data-paths]")) {
    part.classList.toggle("faded", wanted.size > 0 && !part.dataset.paths.split(" ").some((path) => wanted.has(path)));
  }
}

for (const picture of document.querySelectorAll("svg")) {
  const nodes = [...picture.querySelectorAll("g")];
  for (const type of ["pointerover", "focusin"]) {
    picture.parentElement.addEventListener(type, (event) => pickOut(picture, event.target.closest("g")));
  }
  for (const type of ["pointerleave", "focusout"]) {
    picture.parentElement.addEventListener(type, () => pickOut(picture, null));
  }
  picture.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    nodes[nodes.indexOf(event.target) + step]?.focus();
  });
}

document.addEventListener("keydown", (event) => {
  if (event.key === "/" && event.target !== filter) {
    event.preventDefault();
    filter.focus();
  } else if (event.key === "Escape") {
    clearFilter();
  }
});
filter.addEventListener("input", applyFilter);
attention.addEventListener("change", applyFilter);
document.getElementById("theme").addEventListener("click", switchTheme);
window.addEventListener("hashchange", openLinkedFinding);
document.querySelector(".controls").hidden = false;
openLinkedFinding();
