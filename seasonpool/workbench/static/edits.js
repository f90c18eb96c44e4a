// Turn what was typed over a range of the grid into the edits that the server takes, and take edits back again.

import { readEntry } from "./entry.js";
import { Refusal } from "./shared.js";

export const ONLY_FORECASTS = "Only forecasts can be changed: the row Forecast, and the rows of its parts.";

/**
 * @param {Sheet} grid
 * @param {CellRange} range
 * @param {string} text
 * @returns {DraftEdit[]}
 */
export function typed(grid, range, text) {
  const entry = readEntry(text);
  let rows = range.rows.map((row) => grid.rows[row]).filter(({ line }) => line);
  if (!rows.length) throw new Refusal(ONLY_FORECASTS);
  if (rows.length > 1 && rows[0].isWhole) {
    // A percentage of the whole is that percentage of each part, which must not get it twice.
    if (entry.kind !== "percent") throw new Refusal("Select either the row Forecast or its parts, not both.");
    rows = [rows[0]];
  }
  return rows.flatMap((row) => editsOf(grid.columns, row, withoutTotal(range.columns), entry));
}

/**
 * Return the edits that put one entry into some cells of a row. A percentage is one override of all the periods.
 * @type {(columns: Api.Column[], row: GridRow, places: number[], entry: Entry) => DraftEdit[]}
 */
export function editsOf(columns, { line }, places, entry) {
  if (!line) return [];
  const edit = { subset: line.subset, ...entry, on_top: true, words: [line.title, "", inWords(entry)] };
  const spans = places.map((place) => columns[place]);
  return entry.kind === "percent" && !spans[0].by_days ? [over(edit, spans)] : spans.map((span) => over(edit, [span]));
}

/**
 * Return the draft with `added` at its end. A number that is typed again takes the place of the cell's earlier edits,
 * unless another edit of the same dates came in between and so may have built on them.
 * @type {(edits: DraftEdit[], added: DraftEdit[]) => DraftEdit[]}
 */
export function withAdded(edits, added) {
  const cellOf = ({ subset, start, end, by_days }) => JSON.stringify([subset, start, end, by_days]);
  const setAnew = new Set(added.filter(({ kind }) => kind === "set").map(cellOf));
  const kept = [];
  for (const edit of [...edits].reverse()) {
    const meets = (later) => later.by_days !== edit.by_days || (later.start <= edit.end && later.end >= edit.start);
    if (!setAnew.has(cellOf(edit)) || kept.some(meets)) kept.push(edit);
  }
  return [...kept.reverse(), ...added];
}

/**
 * Return the draft without what was typed in a range. `periods` are the columns of the grid by period.
 * @type {(edits: DraftEdit[], grid: Sheet, range: CellRange, periods: Api.Column[]) => DraftEdit[]}
 */
export function cleared(edits, { columns, rows }, range, periods) {
  const places = withoutTotal(range.columns);
  const isWholeRow = places[0] === 0 || places.length === columns.length - 1;
  const span = { start: columns[places[0]].start, end: columns[places[places.length - 1]].end };
  const isInRange = (edit) =>
    range.rows.some((row) => same(rows[row].line?.subset, edit.subset)) &&
    (isWholeRow || (edit.start <= span.end && edit.end >= span.start));
  const left = edits.flatMap((edit) => {
    if (!isInRange(edit)) return [edit];
    return isWholeRow ? [] : (outside(edit, span, periods) ?? [edit]);
  });
  const stuck = edits.find(isInRange);
  if (stuck && same(left, edits))
    throw new Refusal(
      `This cell is part of one change: ${stuck.words.join(", ")}. To take that back, select all of its cells, ` +
        "or remove it under Review and save.",
    );
  return left;
}

/**
 * Return what is left of an edit outside a span of dates, or null if it cannot be divided. Only a percentage of whole
 * periods can be, since the other kinds state one total.
 * @type {(edit: DraftEdit, span: {start: string, end: string}, periods: Api.Column[]) => DraftEdit[] | null}
 */
export function outside(edit, { start, end }, periods) {
  if (start <= edit.start && edit.end <= end) return [];
  const own = periods.filter((period) => edit.start <= period.start && period.start <= edit.end);
  const sides = [own.filter((period) => period.start < start), own.filter((period) => period.start > end)];
  if (edit.kind !== "percent" || edit.by_days || sides.flat().length === own.length) return null;
  return sides.filter((side) => side.length).map((side) => over(edit, side));
}

export const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);

/**
 * Return the edits as the server takes them, without their `words`.
 * @type {(edits: DraftEdit[]) => Api.Edit[]}
 */
export const bare = (edits) => edits.map(({ words, ...rest }) => rest);

/** The total follows from the periods, so it is edited only on its own. */
export const withoutTotal = (places) => (places.length > 1 ? places.filter(Boolean) : places);

/** Return a new edit that does the same over some adjacent columns. The server never saves its `key` twice. */
function over(edit, columns) {
  const [first, last] = [columns[0], columns.at(-1)];
  const [title, , what] = edit.words;
  const words = [title, first === last ? first.name : `${first.name} to ${last.name}`, what];
  return { ...edit, start: first.start, end: last.end, by_days: first.by_days, key: crypto.randomUUID(), words };
}

function inWords({ kind, value }) {
  const size = Math.abs(value).toLocaleString("en", { maximumFractionDigits: 6 });
  if (kind === "set") return `set to ${value < 0 ? "−" : ""}${size}`;
  return `${value < 0 ? "−" : "+"}${size}${kind === "percent" ? "%" : ""}`;
}
