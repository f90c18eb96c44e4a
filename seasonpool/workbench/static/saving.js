// The bar of unsaved changes, and the dialog that lists them, asks for a reason and publishes.

import { showClashes } from "./clashes.js";
import { readDraft, writeDraft } from "./draft.js";
import { bare } from "./edits.js";
import { rememberOwn } from "./notices.js";
import { amount, count, differs, signed } from "./numbers.js";
import { settle, sheet } from "./preview.js";
import { $, api, isStale, make, Refusal, reloadAndSay, say, sayFault } from "./shared.js";

export const NEWER =
  "A newer release came in after you typed your changes. They are shown on it: check them, then save.";
const NO_ANSWER = "The changes may have been saved. It is safe to publish again: none is ever saved twice.";

/**
 * @param {Api.Preview | null} preview
 * @param {Revise} revise
 */
export function showDraft(preview, revise) {
  const edits = readDraft().entries;
  $("#draft").hidden = !edits.length;
  $("#draft-count").textContent = count(edits.length, "unsaved change");
  for (const element of document.querySelectorAll(".draft-total"))
    element.textContent = preview ? effect(...preview.all_items) : "";
  $("#edits").replaceChildren(...edits.map((edit) => editRow(edit, revise)));
  showClashes(preview?.clashes ?? [], edits, revise);
  allowPublishing();
  if (!edits.length) $("#saving").close();
}

export function review() {
  if (!readDraft().entries.length || $("#saving").open) return;
  say(null, "fault", $("#save-fault"));
  $("#reason").value = readDraft().reason;
  $("#author").value = localStorage.getItem("author") ?? "";
  $("#saving").showModal();
}

/** Open the dialog again, if the page was reloaded to put a question to the planner. */
export function resumeReview() {
  if (sessionStorage.getItem("reviewing")) review();
  sessionStorage.removeItem("reviewing");
}

const allowPublishing = () =>
  Object.assign($("#publish"), { disabled: !$("#questions").hidden, textContent: "Publish" });

const ALL_ITEMS = sheet.measure === "units" ? "All items" : `All items, in ${sheet.measure}`;
const effect = (before, after) =>
  `${ALL_ITEMS}: ${differs(before, after) ? `${amount(before)} → ${amount(after)} (${signed(after - before)})` : "no change"}`;

/** @type {(edit: DraftEdit, revise: Revise) => HTMLElement} */
function editRow(edit, revise) {
  const ariaLabel = `Remove ${edit.words.join(", ")}`;
  const onclick = () => revise((draft) => draft.filter(({ key }) => key !== edit.key));
  const remove = make("button", { type: "button", className: "plain", ariaLabel, onclick }, "Remove");
  return make("tr", {}, ...[...edit.words, remove].map((content) => make("td", {}, content)));
}

/**
 * Publish the draft on top of a release. If a colleague's release has come in since, and the draft meets none of its
 * overrides, publish on top of that one. Otherwise show the draft on the new numbers.
 * @param {string} release
 */
async function publish(release) {
  const { entries } = readDraft();
  const body = { release, edits: bare(entries), reason: $("#reason").value, author: $("#author").value };
  try {
    const saved = await api("overrides", { body });
    const sent = new Set(entries.map(({ key }) => key)); // more may have been typed meanwhile
    writeDraft({ entries: readDraft().entries.filter(({ key }) => !sent.has(key)) });
    rememberOwn(saved.ids);
    const done = `Saved ${count(saved.ids.length, "change")} and published release ${saved.release}.`;
    reloadAndSay([done, ...saved.notes].join(" "), saved.notes.length ? "warning" : "done");
  } catch (fault) {
    if (!isStale(fault)) throw fault;
    const preview = await settle(entries);
    const hasQuestions = preview?.clashes.some(({ unseen }) => unseen);
    const isAsReviewed = preview?.basis === sheet.basis && readDraft().entries.length === entries.length;
    if (preview && isAsReviewed && !hasQuestions) return publish(preview.release);
    if (hasQuestions) sessionStorage.setItem("reviewing", "yes");
    reloadAndSay(`Nothing was saved. ${NEWER}`, "warning");
  }
}

$("#saving form").addEventListener("submit", (event) => {
  event.preventDefault();
  localStorage.setItem("author", $("#author").value);
  Object.assign($("#publish"), { disabled: true, textContent: "Publishing…" });
  publish(sheet.release).catch((/** @type {Error} */ fault) => {
    const wasRefused = fault instanceof Refusal && fault.status;
    sayFault(wasRefused ? fault : `${fault.message} ${NO_ANSWER}`, $("#save-fault"));
    allowPublishing();
  });
});
$("#reason").addEventListener("change", () => writeDraft({ reason: $("#reason").value }));
