// Searches and sorts the overview. The server gives each row its place in every order.

const PREFIX = document.querySelector("[data-prefix]").dataset.prefix;
const order = { key: null, sign: 1 };

function arrangeProjects(root) {
  const table = root.querySelector("#projects");
  if (!table) return;
  const wanted = document.getElementById("filter")?.value.trim().toLowerCase() ?? "";
  const rows = [...table.tBodies[0].rows];
  for (const row of rows) {
    const named = row.cells[0].textContent.toLowerCase().includes(wanted);
    // A verdict must match from its start, or "ready" would find "not ready" too.
    const judged = [...row.cells[1].children].some((badge) =>
      badge.textContent.toLowerCase().startsWith(wanted),
    );
    row.hidden = !named && !judged;
  }
  root.querySelector("#no-match").hidden = rows.some((row) => !row.hidden);
  if (!order.key) return;
  rows.sort((a, b) => order.sign * (a.dataset[order.key] - b.dataset[order.key]));
  table.tBodies[0].replaceChildren(...rows);
  for (const button of table.querySelectorAll("[data-sort]")) {
    const direction = order.sign > 0 ? "ascending" : "descending";
    button.parentElement.ariaSort = button.dataset.sort === order.key ? direction : null;
  }
}

document.addEventListener("click", ({ target }) => {
  if (!target.dataset.sort) return;
  order.sign = order.key === target.dataset.sort ? -order.sign : 1;
  order.key = target.dataset.sort;
  arrangeProjects(document);
});
document.addEventListener("input", () => arrangeProjects(document));
// Enter opens the one project that is meant. With several matches or none, the list stays.
document.addEventListener("keydown", ({ key, target }) => {
  if (key !== "Enter" || target.id !== "filter" || !target.value.trim()) return;
  const typed = target.value.trim();
  const rows = [...document.querySelectorAll("#projects tbody tr:not([hidden])")];
  const row = rows.length === 1 ? rows[0] : rows.find((each) => each.dataset.key === typed);
  if (row) location.assign(row.querySelector("a").href);
  else if (!rows.length && "partial" in target.dataset) {
    location.assign(`${PREFIX}/projects/-?project=${encodeURIComponent(typed)}`);
  }
});

