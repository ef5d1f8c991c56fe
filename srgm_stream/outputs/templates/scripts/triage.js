
// The dialog in which a reviewer records a decision.
function setUpTriage(dialog) {
  const form = dialog.querySelector("form");
  const fields = form.elements;
  const alert = form.querySelector("[role=alert]");
  const done = document.getElementById("done");
  // What the dialog was opened for, as it was shown then. A refresh doesn't change it.
  let opening = null;

  function showFields() {
    const action = fields.decision.value;
    fields.labels.hidden = fields.labels.disabled = action !== "amend";
    const mayStand = opening.stands && ["dismiss", "waive"].includes(action);
    fields.extent.hidden = fields.extent.disabled = !mayStand;
    fields.until.parentElement.hidden = fields.until.disabled = fields.covers.value !== "later";
  }

  function open(button) {
    const { actions, fault, title, seen, run, build } = button.dataset;
    const shown = document.getElementById("subject").dataset;
    const request = {
      project: JSON.parse(dialog.dataset.project),
      fault: JSON.parse(fault),
      candidate: JSON.parse(build ?? shown.build),
      branch: JSON.parse(shown.branch),
      seen: seen && Number(seen),
      run: run && JSON.parse(run),
      gone: "gone" in button.dataset,
    };
    // One key for each opening, so that a second try after a lost answer records nothing twice.
    const key = crypto.getRandomValues(new Uint32Array(4)).join("-");
    opening = { request, key, title, stands: "stands" in button.dataset, busy: false };
    dialog.querySelector("h2 bdi").textContent = title;
    const reviewed = button.closest("li, tr")?.querySelector(".shown")?.cloneNode(true);
    dialog.querySelector(".reviewed").replaceChildren(...(reviewed?.childNodes ?? []));
    for (const radio of fields.decision) {
      radio.parentElement.hidden = radio.disabled = !actions.split(" ").includes(radio.value);
      radio.checked = actions === radio.value; // Among several, the reviewer must choose.
    }
    for (const name of ["reason", "severity", "component", "link", "until"]) fields[name].value = "";
    fields.confirm.checked = false;
    fields.covers.value = "now";
    alert.textContent = "";
    showFields();
    dialog.showModal();
  }

  function announce(text, ok) {
    done.className = `notice ${ok ? "good" : "bad"}`;
    done.textContent = text;
    if (ok) setTimeout(() => done.textContent === text && (done.textContent = ""), 6000);
  }

  async function record(event) {
    event.preventDefault();
    const own = opening;
    if (own.busy) return;
    own.busy = true;
    alert.textContent = "";
    const { decision: action, token, covers, until, confirm, ...texts } = Object.fromEntries(new FormData(form));
    const body = { ...own.request, ...texts, action, confirm: Boolean(confirm) };
    body.until = covers === "now" ? "now" : until || null;
    const headers = { "Content-Type": "application/json", "Idempotency-Key": own.key };
    const { ok, answer, problem } = await send(form, "triage", JSON.stringify(body), headers);
    own.busy = false;
    // The reviewer may have gone on to another decision while this one was being saved.
    const isShown = opening === own && dialog.open;
    if (ok && isShown) dialog.close();
    if (ok) announce(answer.recorded ? `Recorded: ${action} ${own.title}.` : "That was already recorded.", true);
    else if (isShown) alert.textContent = problem;
    else announce(`The decision on ${own.title} was not recorded. ${problem}`, false);
    refresh();
  }

  main.addEventListener("click", ({ target }) => target.dataset.actions && open(target));
  form.addEventListener("change", showFields);
  form.addEventListener("submit", record);
  fields.cancel.addEventListener("click", () => dialog.close());
}

document.querySelectorAll("dialog#triage").forEach(setUpTriage);
