// The buttons that mark a line of the Attention page as seen, or put it back on the list.

import { api, isStale, reloadAndSay, sayFault } from "./shared.js";

for (const button of document.querySelectorAll("button")) {
  const { line, name, seen } = button.dataset;
  if (line === undefined) continue;
  button.addEventListener("click", async () => {
    const author = localStorage.getItem("author");
    const body = { line, seen: seen === "true", author, release: document.body.dataset.release };
    try {
      const { notes } = await api("attention/seen", { body });
      const done = body.seen ? `${name} is marked as seen, until its reasons change.` : `${name} is back on the list.`;
      reloadAndSay([done, ...notes].join(" "));
    } catch (fault) {
      if (isStale(fault)) reloadAndSay("Nothing was marked: a newer release came in. Here is its list.", "warning");
      else sayFault(fault);
    }
  });
}
