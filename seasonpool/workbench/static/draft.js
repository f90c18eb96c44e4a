// Edits that are not yet saved. The browser keeps them, so they outlast a reload, a closed tab and a refusal.

const KEY = `draft ${document.body.dataset.home}`;

/**
 * `entries` has a list of edits for each thing typed or pasted. `release` is the release that was shown at the time.
 * @returns {Draft}
 */
export const readDraft = () =>
  JSON.parse(localStorage.getItem(KEY) ?? "null") ?? { release: null, entries: [], reason: "" };

/** @param {Partial<Draft>} changes */
export function writeDraft(changes) {
  const draft = { ...readDraft(), ...changes };
  draft.entries = draft.entries.filter((edits) => edits.length);
  if (draft.entries.length) localStorage.setItem(KEY, JSON.stringify(draft));
  else localStorage.removeItem(KEY);
  dispatchEvent(new Event("draft"));
}

addEventListener("storage", ({ key }) => key === KEY && dispatchEvent(new Event("draft"))); // from another tab
addEventListener("pageshow", ({ persisted }) => persisted && dispatchEvent(new Event("draft"))); // the back button
