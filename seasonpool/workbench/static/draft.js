// Edits that are not yet saved. Each tab has a draft of its own. All drafts are in localStorage, so they outlast a
// reload and a closed browser, and a later tab can take over the draft of one that is gone.

const PREFIX = `draft ${document.body.dataset.home}`;

// A page leaves its tab's id in sessionStorage only as it goes, and the next page of the tab takes it out again. So a
// duplicated tab, which starts with a copy of sessionStorage, finds no id and starts an empty draft.
const KEY = `${PREFIX} ${sessionStorage.getItem("tab") ?? crypto.randomUUID()}`;
sessionStorage.removeItem("tab");
addEventListener("pagehide", () => sessionStorage.setItem("tab", KEY.slice(PREFIX.length + 1)));
addEventListener("pageshow", ({ persisted }) => persisted && location.reload()); // the back button shows an old draft

// The browser frees this lock when the page goes, even in a crash. That is how other tabs know who is still there.
navigator.locks.request(KEY, { mode: "shared" }, () => new Promise(() => {}));

/** @returns {Draft} */
export const readDraft = (key = KEY) =>
  JSON.parse(localStorage.getItem(key) ?? "null") ?? { basis: null, entries: [], reason: "" };

/** @param {Partial<Draft>} changes */
export function writeDraft(changes) {
  const draft = { ...readDraft(), ...changes };
  if (draft.entries.length) localStorage.setItem(KEY, JSON.stringify(draft));
  else localStorage.removeItem(KEY);
  dispatchEvent(new Event("draft"));
}

/** Return the storage keys of the drafts whose tabs are gone. */
export async function abandonedDrafts() {
  const { held = [] } = await navigator.locks.query();
  const open = new Set([KEY, ...held.map(({ name }) => name)]);
  return Object.keys(localStorage).filter((key) => key.startsWith(PREFIX) && !open.has(key));
}

/**
 * Move an abandoned draft to the end of this tab's draft.
 * @param {string} key
 */
export function takeOver(key) {
  const [own, other] = [readDraft(), readDraft(key)];
  // A draft from an earlier version has nested lists, and edits with no key.
  const entries = other.entries.flat().map((edit) => ({ ...edit, key: edit.key ?? crypto.randomUUID() }));
  writeDraft({ entries: [...own.entries, ...entries], reason: own.reason || other.reason, basis: other.basis });
  localStorage.removeItem(key);
}
