// Turn what was typed or pasted over a range of the grid into the edits that the server takes.

import { readEntry } from "./entry.js";
import { amount, count, signed } from "./numbers.js";
import { Refusal } from "./shared.js";

/**
 * @param {import("./grid.js").Grid} grid
 * @param {CellRange} range
 * @param {string} text
 * @returns {DraftEdit[]}
 */
export function typed(grid, range, text, pasted = false) {
  const entry = readEntry(text, pasted);
  return forecastRows(grid, range.rows).flatMap((row) => editsOf(grid, row, withoutTotal(range.columns), entry));
}

/**
 * Only the cells that differ from what is shown become overrides. One cell fills the range, as in a spreadsheet.
 * @param {import("./grid.js").Grid} grid
 * @param {CellRange} range
 * @param {string[][]} block
 * @returns {DraftEdit[]}
 */
export function pasted(grid, range, block) {
  if (block.flat().length === 1) return typed(grid, range, block[0][0], true);
  const [top, left] = [range.rows[0], range.columns[0]];
  if (top + block.length > grid.rows.length || block.some((texts) => left + texts.length > grid.columns.length)) {
    const size = `${count(block.length, "row")} of ${count(block[0].length, "cell")}`;
    throw new Refusal(`The ${size} that you pasted would run past the edge of the grid. Nothing was changed.`);
  }
  const rows = block.map((_, down) => top + down);
  return forecastRows(grid, rows).flatMap((row) => {
    const texts = block[row - top];
    return withoutTotal(texts.map((_, right) => left + right)).flatMap((place) => {
      const text = texts[place - left].trim();
      const entry = text && readEntry(text, true);
      const shown = Number(grid.plain(row, place));
      return !entry || (entry.kind === "set" && entry.value === shown) ? [] : editsOf(grid, row, [place], entry);
    });
  });
}

// Return a test of whether an edit has a cell in the range.
export function touching(grid, range) {
  const places = withoutTotal(range.columns);
  const [start, end] = [grid.columns[places[0]].start, grid.columns[places.at(-1)].end];
  const subsets = range.rows.map((row) => grid.rows[row].line?.subset);
  return (edit) => subsets.some((subset) => same(subset, edit.subset)) && edit.start <= end && edit.end >= start;
}

/**
 * Return whether `edit` sets every cell of an earlier edit, which then has no effect.
 * @type {(edit: Api.Edit, earlier: Api.Edit) => boolean}
 */
export const replaces = (edit, earlier) =>
  edit.kind === "set" && same(edit.subset, earlier.subset) && edit.start <= earlier.start && edit.end >= earlier.end;

export const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);

/**
 * Return the edits as the server takes them, without their `words`.
 * @type {(edits: DraftEdit[]) => Api.Edit[]}
 */
export const bare = (edits) => edits.map(({ words, ...rest }) => rest);

// Return the edits that put one entry into some cells of a row. A percentage is one override of the whole span.
function editsOf({ rows, columns }, row, places, entry) {
  const { line } = rows[row];
  const edit = (first, last) => {
    const when = first === last ? columns[first].name : `${columns[first].name} to ${columns[last].name}`;
    const span = { start: columns[first].start, end: columns[last].end, by_days: columns[first].by_days };
    return { subset: line.subset, ...span, ...entry, on_top: true, words: [line.title, when, inWords(entry)] };
  };
  const isOneEdit = entry.kind === "percent" && !columns[places[0]].by_days;
  return isOneEdit ? [edit(places[0], places.at(-1))] : places.map((at) => edit(at, at));
}

function forecastRows(grid, rows) {
  const own = rows.filter((row) => grid.rows[row].line);
  if (!own.length) throw new Refusal("Only forecasts can be changed: the row Forecast, and the rows of its parts.");
  return own;
}

// The total follows from the periods, so it is edited only on its own.
const withoutTotal = (places) => (places.length > 1 ? places.filter(Boolean) : places);

const inWords = ({ kind, value }) =>
  ({ set: `set to ${amount(value)}`, add: signed(value), percent: `${value < 0 ? "−" : "+"}${Math.abs(value)}%` })[
    kind
  ];
