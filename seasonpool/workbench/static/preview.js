// Ask the server what the draft would do, and take out of it the edits that are saved already or cannot be met.

import { readDraft, writeDraft } from "./draft.js";
import { bare } from "./edits.js";
import { keepNotice } from "./notices.js";
import { count } from "./numbers.js";
import { api, embedded, Refusal } from "./shared.js";

/** @type {Api.Grid} */
export const sheet = embedded("sheet");
/** @type {{periods: Api.Column[], first_day: string}} */
const { periods, first_day: firstDay } = embedded("horizon");

export { periods };

const asked = new URLSearchParams(location.search);
asked.set("measure", sheet.measure); // another tab may have moved the switch since this page was drawn
/** The query that asks the server for this page's grid. */
export const layout = `${asked}`;

const PARTLY_OVER = "Some of its days are over, so the total for the rest is unclear.";

/**
 * Make `edits` the draft, and return their preview, or null if none is left. Edits that are dropped are named in a
 * notice. If one of the edits that were just `added` is refused, this throws, and the draft stays as it was.
 * @type {(edits: DraftEdit[], added?: DraftEdit[]) => Promise<Api.Preview | null>}
 */
export async function settle(edits, added = []) {
  const saved = [];
  const setAside = [];
  const inWords = ({ words }) => words.join(", ");
  /** @type {Api.Preview | null} */
  let preview = null;
  while (edits.length && !preview) {
    try {
      preview = await api("preview", { query: layout, body: { edits: bare(edits) } });
    } catch (fault) {
      const faulty = fault instanceof Refusal && fault.row ? edits[fault.row - 1] : null;
      if (!(fault instanceof Refusal) || !faulty || added.includes(faulty)) throw fault;
      setAside.push(`${inWords(faulty)}: ${fault.message}`);
      edits = edits.filter((edit) => edit !== faulty);
      continue;
    }
    const isSaved = new Set(preview.already_saved.map((place) => edits[place]));
    // The server would take a month's total to be for the days that are left, which is not what was typed.
    const isPartlyOver = (edit) => edit.by_days && edit.kind !== "percent" && edit.start < firstDay;
    const left = edits.filter((edit) => !isSaved.has(edit) && !isPartlyOver(edit));
    saved.push(...[...isSaved].map(inWords));
    for (const edit of edits)
      if (!isSaved.has(edit) && isPartlyOver(edit)) setAside.push(`${inWords(edit)}: ${PARTLY_OVER}`);
    if (left.length < edits.length) [edits, preview] = [left, null]; // the places in this preview no longer hold
  }
  writeDraft({ entries: edits, basis: readDraft().basis ?? sheet.basis });
  if (saved.length) keepNotice("done", `Already saved and published: ${count(saved.length, "change")}.`, saved);
  if (setAside.length)
    keepNotice("warning", `Set aside: ${count(setAside.length, "change")} that can no longer be met.`, setAside);
  return preview;
}
