
// Sends the chosen files for a first look, and shows the report that comes back.

// A file to send: its `name`, and `open`, which gives it as it is on the disk now where it can.
const plainFile = (file) => ({ name: file.name, open: async () => file });

// The files of a dropped entry, which may be a folder.
async function filesIn(entry, most) {
  const ask = (method, target) => new Promise((done, fail) => method.call(target, done, fail));
  if (entry.isFile) return [{ name: entry.fullPath.slice(1), open: () => ask(entry.file, entry) }];
  const reader = entry.createReader();
  const found = [];
  // A folder is listed in batches, until an empty one comes.
  for (let batch; found.length <= most && (batch = await ask(reader.readEntries, reader)).length; ) {
    for (const child of batch) {
      if (!child.name.startsWith(".")) found.push(...(await filesIn(child, most)));
    }
  }
  return found;
}

// Messages name settings as flags. Each flag for which the form has a field becomes a link to it.
function linkSettings(root, form) {
  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  const texts = [];
  while (walker.nextNode()) texts.push(walker.currentNode);
  for (const text of texts.filter((node) => !node.parentElement.closest("bdi, code, svg, button"))) {
    const parts = text.data.split(/(\b[a-z_]+ \(--[a-z-]+\)|--[a-z][a-z-]+)/);
    if (parts.length > 1) text.replaceWith(...parts.map((part) => settingLink(part, form) ?? part));
  }
}

function settingLink(mention, form) {
  const key = mention.match(/--([a-z-]+)\)?$/)?.[1].replaceAll("-", "_");
  const name = { target_mttf: "target", target_intensity: "target", requirement: "requirements" }[key];
  const field = key && form.elements.namedItem(name ?? key);
  if (!field) return null;
  const link = Object.assign(document.createElement("button"), { type: "button", className: "link" });
  link.textContent = field.closest("label").firstChild.data.trim();
  link.addEventListener("click", () => {
    field.closest("details")?.setAttribute("open", "");
    field.focus();
  });
  return link;
}

// The first rows of a table, with a menu of meanings above each column.
function previewOf({ file, columns }) {
  const copy = (id) => document.getElementById(id).content.firstElementChild.cloneNode(true);
  const preview = copy("preview");
  const table = preview.querySelector("table");
  preview.querySelector("bdi").textContent = file;
  const rows = columns[0]?.cells.map(() => table.tBodies[0].insertRow()) ?? [];
  for (const { name, read_as: word, chosen, ignored, cells } of columns) {
    const menu = Object.assign(copy("meaning"), { ariaLabel: `Meaning of ${name}` });
    const known = [...menu.options].find((option) => option.value === word);
    if (word && !known) menu.add(new Option(word, word));
    if (word) menu.options[0].text = chosen ? "Recognise it" : `${known?.text ?? word} (recognised)`;
    menu.value = ignored ? "-" : chosen ? word : "";
    menu.dataset.column = name;
    table.tHead.rows[0].appendChild(document.createElement("th")).append(name, menu);
    cells.forEach((cell, row) => (rows[row].insertCell().textContent = cell));
  }
  return preview;
}

// Writes a menu's choice into the fields Columns and Ignore columns, and keeps what else they say.
function chooseColumn(menu, { columns, ignore_columns: ignored }) {
  const name = menu.dataset.column;
  const list = (text) => text.split(",").map((item) => item.trim()).filter(Boolean);
  const parsed = (text) => {
    try {
      return /^\s*(\{|\[")/.test(text) ? JSON.parse(text) : null;
    } catch {
      return null;
    }
  };
  const typed = list(columns.value).map((pair) => pair.split(/\s*=\s*(.*)/, 2));
  const pairs = Object.entries(parsed(columns.value) ?? Object.fromEntries(typed)).filter(
    ([word, column]) => word !== menu.value && column !== name,
  );
  const unread = (parsed(ignored.value) ?? list(ignored.value)).filter((column) => column !== name);
  if (menu.value === "-") unread.push(name);
  else if (menu.value) pairs.push([menu.value, name]);
  const hasComma = (names) => names.some((each) => each?.includes(","));
  columns.value = hasComma(pairs.flat())
    ? JSON.stringify(Object.fromEntries(pairs))
    : pairs.map((pair) => pair.join("=")).join(", ");
  ignored.value = hasComma(unread) ? JSON.stringify(unread) : unread.join(", ");
}

function setUpFirstLook(form) {
  const fields = form.elements;
  const [result, download, previews, chooser, chosen] = ["result", "download", "previews", "chooser", "chosen"]
    .map((id) => document.getElementById(id));
  const progress = form.querySelector("[role=status]");
  const alert = form.querySelector("[role=alert]");
  let files = [];
  let edits = 0; // An answer is shown only if nothing was changed after its request.
  let running = false;
  let wanted = false;

  // A verdict must never stand beside files or settings that it was not made from.
  function withdraw() {
    edits += 1;
    result.replaceChildren();
    download.hidden = true;
    if (!running) progress.textContent = files.length ? "Press Assess for the new verdict." : "";
  }

  async function request() {
    if (!files.length) throw new Error("Choose a file first.");
    if (files.length > form.dataset.mostFiles) {
      throw new Error(`A first look takes at most ${form.dataset.mostFiles} files.`);
    }
    const body = new FormData(form);
    body.set(fields.kind.value, fields.target.value);
    for (const name of ["kind", "target", "token"]) body.delete(name);
    let size = 0;
    for (const { name, open } of files) {
      const unreadable = () => {
        throw new Error(`${name} has changed or moved since you chose it. Choose it again.`);
      };
      const file = await open().catch(unreadable);
      if ((size += file.size) > form.dataset.mostBytes) {
        throw new Error(`The files are larger than the limit of ${form.dataset.mostBytes / 2 ** 20} MiB.`);
      }
      body.append("file", new Blob([await file.arrayBuffer().catch(unreadable)]), name);
      body.append("modified", file.lastModified / 1000);
    }
    return body;
  }

  function showPreviews(tables, unfolded) {
    const open = unfolded || previews.querySelector("details[open]");
    const focused = document.activeElement.dataset.column;
    previews.replaceChildren(...tables.map(previewOf));
    if (open) previews.querySelectorAll("details").forEach((part) => (part.open = true));
    [...previews.querySelectorAll("select")].find((menu) => menu.dataset.column === focused)?.focus();
  }

  function showReport({ report, notes, warnings, files: order }) {
    const page = new DOMParser().parseFromString(report, "text/html");
    page.querySelectorAll("details").forEach((part) => (part.open = false));
    const shown = page.querySelector("main").textContent;
    const say = (tone, textContent) =>
      result.append(Object.assign(document.createElement("p"), { className: `notice ${tone}`, textContent }));
    // Most notes stand in the report already, without the name of their file.
    notes.forEach((note, index) => {
      if (!shown.includes(note.replace(/^.*?: ./, ""))) say(index < warnings ? "warn" : "info", note);
    });
    if (order.length > 1) {
      say("muted", "Input without dates is read in the order in which the files were last changed, " +
        `and else by name. ${order[0]} comes first, and ${order.at(-1)} last.`);
    }
    result.append(...page.querySelector("main").children);
    linkSettings(result, form);
    URL.revokeObjectURL(download.href);
    download.href = URL.createObjectURL(new Blob([report], { type: "text/html" }));
    download.hidden = false;
  }

  async function lookOnce() {
    const asOf = edits;
    alert.textContent = "";
    progress.textContent = "Assessing…";
    const { ok, answer, problem } = await request().then(
      (body) => send(form, "first-look", body),
      (error) => ({ ok: false, answer: {}, problem: error.message }),
    );
    progress.textContent = asOf !== edits ? "Press Assess for the new verdict." : ok ? "Assessed." : "";
    if (asOf !== edits) return;
    alert.textContent = problem;
    linkSettings(alert, form);
    if (answer.previews) showPreviews(answer.previews, !ok);
    if (ok) showReport(answer);
  }

  // The daemon runs one look at a time, so a new one waits for the one that is under way.
  async function assess(event) {
    event.preventDefault();
    withdraw();
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      await lookOnce();
    }
    running = false;
  }

  function choose(found) {
    files = found;
    const names = files.slice(0, 3).map((file) => file.name).join(", ");
    chosen.value = files.length > 3 ? `${names} and ${files.length - 3} more` : names;
    previews.replaceChildren();
    withdraw();
    if (files.length) form.requestSubmit();
    else alert.textContent = "The folder has no files.";
  }

  form.addEventListener("submit", assess);
  form.addEventListener("input", ({ target }) => target !== chooser && withdraw());
  form.addEventListener("change", ({ target }) => {
    if (target.dataset.column !== undefined) chooseColumn(target, fields);
    if (target.matches("select") && files.length) form.requestSubmit();
  });
  chooser.addEventListener("change", () => {
    if (chooser.files.length) choose([...chooser.files].map(plainFile));
    chooser.value = ""; // Otherwise choosing the same file again, once corrected, would do nothing.
  });
  document.addEventListener("dragover", (event) => event.preventDefault());
  document.addEventListener("drop", async (event) => {
    const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
    if (!items.length) return;
    event.preventDefault();
    withdraw();
    const lists = items.map((item) => {
      const entry = item.webkitGetAsEntry();
      return entry ? filesIn(entry, form.dataset.mostFiles) : [plainFile(item.getAsFile())];
    });
    try {
      choose((await Promise.all(lists)).flat());
    } catch {
      choose([]);
      alert.textContent = "The browser can't read what was dropped. Choose the files instead.";
    }
  });
}

document.querySelectorAll("form#first-look").forEach(setUpFirstLook);
