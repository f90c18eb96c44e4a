// The Undo buttons and their dialog, on each page that shows the log of overrides.

import { $, api, isStale, reloadAndSay, say, sayFault } from "./shared.js";

let ids = []; // the overrides that the open dialog would undo

for (const button of document.querySelectorAll("[data-undo]")) {
  button.addEventListener("click", () => {
    ids = JSON.parse(button.dataset.undo ?? "[]");
    $("#undo-what").textContent = button.dataset.what ?? "";
    say(null, "fault", $("#undo-fault"));
    $("#undoing").showModal();
  });
}

document.querySelector("#undoing form")?.addEventListener("submit", async (event) => {
  event.preventDefault();
  const button = $("#undoing .primary");
  button.toggleAttribute("disabled", true);
  try {
    const author = localStorage.getItem("author");
    const body = { ids, author, release: document.body.dataset.release };
    const { release, notes } = await api("overrides/undo", { body });
    reloadAndSay([`Undone, and published as release ${release}.`, ...notes].join(" "));
  } catch (fault) {
    if (isStale(fault)) return reloadAndSay("Nothing was undone: a newer release came in. Here is its log.", "warning");
    sayFault(fault, $("#undo-fault"));
    button.toggleAttribute("disabled", false);
  }
});
