"use strict";

const collator = new Intl.Collator(undefined, { numeric: true });
const valueOf = (cell) => (Number.isNaN(Number(cell.dataset.value)) ? -Infinity : Number(cell.dataset.value));

function sortBy(heading) {
  const numeric = heading.classList.contains("number");
  const current = heading.getAttribute("aria-sort");
  const ascending = current ? current === "descending" : !numeric;
  const body = heading.closest("table").tBodies[0];
  const compare = (first, second) => {
    const [a, b] = [first.cells[heading.cellIndex], second.cells[heading.cellIndex]];
    return numeric ? valueOf(a) - valueOf(b) || 0 : collator.compare(a.textContent, b.textContent);
  };
  body.append(...[...body.rows].sort((a, b) => (ascending ? compare(a, b) : compare(b, a))));
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
}

for (const button of document.querySelectorAll("th button")) {
  button.parentElement.addEventListener("click", () => sortBy(button.parentElement));
}

// A figure as a file of its own, as it is shown now: filtered edges are left out.
function asFile(svg) {
  const copy = svg.cloneNode(true);
  for (const link of copy.querySelectorAll("[display=none]")) link.remove();
  return new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" });
}

for (const figure of document.querySelectorAll("figure")) {
  figure.querySelector(".save").addEventListener("click", () => {
    const href = URL.createObjectURL(asFile(figure.querySelector("svg")));
    Object.assign(document.createElement("a"), { href, download: `${figure.dataset.name}.svg` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 10000);
  });
}

const [search, mostQ, leastStrength] = ["search", "most-q", "least-strength"].map((id) => document.getElementById(id));
const nodes = [...document.querySelectorAll(".node")];
const links = [...document.querySelectorAll(".link")];
const names = nodes.map((node) => node.querySelector("title").textContent);
const FADED = 0.12;

function passes({ dataset }) {
  const sure = !mostQ?.value || Number(dataset.q) <= Number(mostQ.value);
  return sure && !(Number(dataset.strength) < Number(leastStrength.value));
}

// Hide the edges that fail the filters, and fade all but the matching variables and their neighbours.
function update() {
  const query = search.value;
  const whole = names.includes(query); // a whole name matches only itself
  const matches = (name) => (whole ? name === query : name.toLowerCase().includes(query.toLowerCase()));
  const found = names.map(matches);
  const lit = [...found];
  for (const link of links) {
    const ends = link.dataset.ends.split(" ").map(Number);
    const touches = passes(link) && ends.some((end) => found[end]);
    link.setAttribute("display", passes(link) ? "inline" : "none");
    link.setAttribute("opacity", touches ? 1 : FADED);
    if (touches) for (const end of ends) lit[end] = true;
  }
  nodes.forEach((node, i) => {
    node.setAttribute("opacity", lit[i] ? 1 : 2 * FADED);
    node.setAttribute("font-weight", query !== "" && found[i] ? "bold" : "normal");
  });
  for (const row of document.querySelectorAll(".filtered tbody tr")) {
    row.hidden = !passes(row) || !(matches(row.cells[0].textContent) || matches(row.cells[1].textContent));
  }
  document.getElementById("strength-value").value = Number(leastStrength.value).toFixed(2);
  document.getElementById("shown").value = `${links.filter(passes).length} of ${links.length} shown`;
}

if (search) {
  for (const control of [search, mostQ, leastStrength]) control?.addEventListener("input", update);
  document.getElementById("graph").addEventListener("click", (event) => {
    const name = names[nodes.indexOf(event.target.closest(".node"))] ?? "";
    search.value = name === search.value ? "" : name;
    update();
  });
  update();
}
