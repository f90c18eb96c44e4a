// The bar of unsaved changes, and the dialog that lists them, asks for a reason and publishes.

import { readDraft, writeDraft } from "./draft.js";
import { bare } from "./edits.js";
import { amount, count, differs, signed } from "./numbers.js";
import { $, api, isStale, make, reloadAndSay, say, sayFault } from "./shared.js";

export const NEWER =
  "A newer release came in after you typed your changes. They are shown on it: check them, then save.";

/**
 * @param {[number, number] | undefined} totals The total of all items, saved and edited, if there is a preview.
 * @param {(edit: DraftEdit) => void} onRemove
 */
export function showDraft(totals, onRemove) {
  const edits = readDraft().entries.flat();
  $("#draft").hidden = !edits.length;
  $("#draft-count").textContent = count(edits.length, "unsaved change");
  for (const element of document.querySelectorAll(".draft-total"))
    element.textContent = totals ? effect(...totals) : "";
  $("#edits").replaceChildren(...edits.map((edit) => editRow(edit, onRemove)));
  if (!edits.length) $("#saving").close();
}

export function review() {
  if (!readDraft().entries.length || $("#saving").open) return;
  say(null, "fault", $("#save-fault"));
  $("#reason").value = readDraft().reason;
  $("#author").value = localStorage.getItem("author") ?? "";
  $("#saving").showModal();
}

const effect = (before, after) =>
  `All items: ${differs(before, after) ? `${amount(before)} → ${amount(after)} (${signed(after - before)})` : "no change"}`;

function editRow(edit, onRemove) {
  const ariaLabel = `Remove ${edit.words.join(", ")}`;
  const remove = make(
    "button",
    { type: "button", className: "plain", ariaLabel, onclick: () => onRemove(edit) },
    "Remove",
  );
  return make("tr", {}, ...[...edit.words, remove].map((content) => make("td", {}, content)));
}

async function save(event) {
  event.preventDefault();
  const { entries, release } = readDraft();
  const [reason, author] = [$("#reason").value, $("#author").value];
  localStorage.setItem("author", author);
  Object.assign($("#publish"), { disabled: true, textContent: "Publishing…" });
  try {
    const saved = await api("overrides", { body: { release, edits: bare(entries.flat()), reason, author } });
    writeDraft({ entries: readDraft().entries.slice(entries.length) }); // more may have been typed meanwhile
    const done = `Saved ${count(saved.ids.length, "change")} and published release ${saved.release}.`;
    reloadAndSay([done, ...saved.notes].join(" "), saved.notes.length ? "warning" : "done");
  } catch (fault) {
    if (isStale(fault)) return reloadAndSay(`Nothing was saved. ${NEWER}`, "warning");
    sayFault(fault, $("#save-fault"));
    Object.assign($("#publish"), { disabled: false, textContent: "Publish" });
  }
}

$("#saving form").addEventListener("submit", save);
$("#reason").addEventListener("change", () => writeDraft({ reason: $("#reason").value }));
