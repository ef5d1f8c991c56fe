// Keeps <main> current by fetching the page again, and says so when that fails.

const main = document.querySelector("main");
const silence = document.getElementById("silence");
const pulse = document.getElementById("pulse");
const PATIENCE_MS = 5000;
let answeredAt = Date.now();
let title = document.title;
let timer = null;
let busy = false;
let again = false;

const pause = () => 1000 * Number(main.dataset.refresh);

// Changing only what differs keeps the reader's scroll position, focus, selection and typing.
function patch(shown, fresh) {
  if (shown.isEqualNode(fresh)) return;
  if (shown.nodeName !== fresh.nodeName || shown.nodeType !== Node.ELEMENT_NODE) {
    shown.replaceWith(fresh);
    return;
  }
  if (shown.nodeName === "DETAILS") fresh.toggleAttribute("open", shown.open);
  for (const name of shown.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && name !== "tabindex") shown.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  }
  patchChildren(shown, fresh);
}

// An element with a key stands for one thing, such as a fault, and is never turned into another.
const keyOf = (node) => node.dataset?.key ?? node.id ?? "";

function patchChildren(shown, fresh) {
  const spare = new Map();
  for (const node of shown.childNodes) {
    const key = keyOf(node);
    if (spare.has(key)) spare.get(key).push(node);
    else spare.set(key, [node]);
  }
  const pairs = [...fresh.childNodes].map((node) => [spare.get(keyOf(node))?.shift(), node]);
  for (const unused of spare.values()) unused.forEach((node) => node.remove());
  let place = shown.firstChild;
  for (const [old, node] of pairs) {
    if (old && old === place) place = place.nextSibling;
    else shown.insertBefore(old ?? node, place);
    if (old) patch(old, node);
  }
}

// Rows may move. The one that the reader is about to act on keeps its focus and its place.
function patchPage(fresh) {
  const focused = main.contains(document.activeElement) ? document.activeElement : null;
  const aim = focused?.dataset.fault;
  const section = focused?.closest("section");
  const row = [...main.querySelectorAll("[data-key]:hover")].at(-1);
  const top = row?.getBoundingClientRect().top;
  patch(main, fresh);
  if (row?.isConnected) scrollBy(0, row.getBoundingClientRect().top - top);
  if (!focused) return;
  if (focused.isConnected && focused.dataset.fault === aim) focused.focus({ preventScroll: true });
  else if (section?.isConnected) Object.assign(section, { tabIndex: -1 }).focus({ preventScroll: true });
  else focused.blur();
}

function showSilence(lead) {
  const since = new Date(answeredAt).toLocaleString();
  const text = lead && `${lead} What you see is from ${since}, and may no longer be true.`;
  if (silence.textContent !== text) silence.textContent = text;
  silence.hidden = !lead;
  pulse.hidden = Boolean(lead);
  document.body.classList.toggle("stale", Boolean(lead));
  document.title = lead ? "Out of date · srgm-stream" : title;
}

async function refresh() {
  // The answer that is on its way may be older than the caller's change.
  again = busy;
  if (busy) return;
  busy = true;
  clearTimeout(timer);
  let lead = "The daemon is not answering.";
  try {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    const response = await fetch(location.href, { cache: "no-store", signal });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const fresh = page.querySelector("main[data-refresh]");
    if ([401, 403].includes(response.status)) lead = "You are no longer signed in: reload the page.";
    if (!fresh) throw new Error("the answer is not one of our live pages");
    arrangeProjects(fresh);
    patchPage(fresh);
    answeredAt = Date.now();
    title = page.title;
    showSilence("");
  } catch {
    showSilence(lead);
  }
  busy = false;
  timer = setTimeout(refresh, again ? 0 : pause());
}

// Timers stand still in a sleeping laptop or a frozen tab, which then wakes to old figures.
function wake() {
  if (document.hidden) return;
  if (silence.hidden && Date.now() - answeredAt > pause() + PATIENCE_MS) showSilence("Reconnecting.");
  refresh();
}

if (main.dataset.refresh) {
  document.addEventListener("visibilitychange", wake);
  window.addEventListener("pageshow", (event) => event.persisted && wake());
  pulse.hidden = false;
  timer = setTimeout(refresh, pause());
}
