
// Posts a request through the write guard, with the form's token. Returns `ok` and the `answer`,
// and if it was not done, the `problem` as a sentence.
async function send(form, route, body, headers = {}) {
  const token = form.elements.token?.value.trim();
  const refused = (problem, answer = {}) => ({ ok: false, answer, problem });
  // A browser refuses to send such a header, and that would look like a silent daemon.
  if (token && !/^[ -~]*$/.test(token)) {
    return refused("That is not the write token: it has a character such as a curly quote.");
  }
  form.ariaBusy = "true";
  try {
    const response = await fetch(`${location.origin}${PREFIX}/api/v1/${route}`, {
      method: "POST",
      body,
      // Authorization may be taken by the login of a proxy.
      headers: token ? { ...headers, "X-Srgm-Token": token } : headers,
    });
    const answer = await response.json().catch(() => null);
    if (response.ok && answer) return { ok: true, answer, problem: "" };
    // A proxy whose login has ended answers with a page of its own.
    if (response.ok) return refused("Not done: the answer is not the daemon's. Reload the page.");
    if ([401, 403].includes(response.status) && token) return refused("That is not the write token.");
    const cause = answer?.error ?? `the server answered ${response.status} ${response.statusText}`;
    return refused(`Not done: ${cause.replace(/\.$/, "")}.`, answer ?? {});
  } catch {
    return refused("The daemon is not answering. It is safe to try again.");
  } finally {
    form.ariaBusy = null;
  }
}
