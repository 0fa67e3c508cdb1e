// Fetches the views, which the centre draws, and puts in those that have changed.
const PAUSE_MS = 400;
const choice = document.getElementById("constraint");
const connection = document.getElementById("connection");

async function refresh() {
  const response = await fetch("views?constraint=" + choice.value);
  if (!response.ok) throw new Error(response.statusText);
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const view of fresh.querySelectorAll("body > [id]")) {
    const shown = document.getElementById(view.id);
    if (!shown.isEqualNode(view)) shown.replaceWith(document.importNode(view, true));
  }
  return document.querySelector("[data-ended]") !== null;
}

async function follow() {
  const hasEnded = await refresh().then(
    (ended) => ((connection.hidden = true), ended),
    () => (connection.hidden = false),
  );
  choice.disabled = hasEnded;
  if (!hasEnded) setTimeout(follow, connection.hidden ? PAUSE_MS : 5 * PAUSE_MS);
}

follow();
