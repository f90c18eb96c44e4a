// Undo, wherever the log is shown.

import { $, STALE, api, reloadAndSay, say } from "./shared.js";

let ids = [];

for (const button of document.querySelectorAll("[data-undo]")) {
  button.addEventListener("click", () => {
    ids = JSON.parse(button.dataset.undo);
    $("#undo-what").textContent = button.dataset.what;
    say(null, "fault", $("#undo-fault"));
    $("#undoing").showModal();
  });
}

$("#undoing form")?.addEventListener("submit", async (event) => {
  event.preventDefault();
  event.submitter.disabled = true;
  try {
    const author = localStorage.getItem("author");
    const { release, notes } = await api("overrides/undo", { ids, author, release: document.body.dataset.release });
    reloadAndSay([`Undone, and published as release ${release}.`, ...notes].join(" "));
  } catch (fault) {
    if (fault.status === STALE)
      return reloadAndSay("Nothing was undone: a newer release came in. Here is its log.", "warning");
    say(fault.message, "fault", $("#undo-fault"));
    event.submitter.disabled = false;
  }
});
