"use strict";

const collator = new Intl.Collator(undefined, { numeric: true });

function sortBy(heading) {
  const numeric = heading.classList.contains("number");
  const current = heading.getAttribute("aria-sort");
  const ascending = current ? current === "descending" : !numeric;
  const body = heading.closest("table").tBodies[0];
  const compare = (first, second) => {
    const [a, b] = [first.cells[heading.cellIndex], second.cells[heading.cellIndex]];
    return numeric ? a.dataset.value - b.dataset.value || 0 : collator.compare(a.textContent, b.textContent);
  };
  body.append(...[...body.rows].sort((a, b) => (ascending ? compare(a, b) : compare(b, a))));
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
}

for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => sortBy(heading));
}

const search = document.getElementById("search");
const nodes = [...document.querySelectorAll(".node")];
const names = nodes.map((node) => node.querySelector("title").textContent);

// Show the variables that match, their neighbours and their edges. A whole name matches only itself.
function focusOn(query) {
  const whole = names.includes(query);
  const matches = (name) => (whole ? name === query : name.toLowerCase().includes(query.toLowerCase()));
  const found = names.map(matches);
  const shown = [...found];
  for (const link of document.querySelectorAll(".link")) {
    const ends = link.dataset.ends.split(" ").map(Number);
    const touches = ends.some((end) => found[end]);
    link.classList.toggle("faded", !touches);
    if (touches) for (const end of ends) shown[end] = true;
  }
  nodes.forEach((node, i) => {
    node.classList.toggle("faded", !shown[i]);
    node.classList.toggle("found", query !== "" && found[i]);
  });
  for (const row of document.getElementById("edge-table").tBodies[0].rows) {
    row.hidden = !matches(row.cells[0].textContent) && !matches(row.cells[1].textContent);
  }
}

if (search) {
  search.addEventListener("input", () => focusOn(search.value));
  document.getElementById("graph").addEventListener("click", (event) => {
    const name = names[nodes.indexOf(event.target.closest(".node"))] ?? "";
    search.value = name === search.value ? "" : name;
    focusOn(search.value);
  });
}
