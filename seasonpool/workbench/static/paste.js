// Turn a block from a spreadsheet into edits. Its names and headings say where it goes; without them, the selection
// does. Only the cells that differ from the grid become edits, so an unchanged round trip changes nothing.

import { editsOf, ONLY_FORECASTS, withoutTotal } from "./edits.js";
import { readEntry } from "./entry.js";
import { count } from "./numbers.js";
import { Refusal } from "./shared.js";

const NUMERIC = /^=?[+\-−–…]?[\d.,\s'’]*(e[+-]?\d+)?%?$/i; // an entry, an empty cell, or a dash for no number

/**
 * @param {Sheet} grid
 * @param {CellRange} range
 * @param {string[][]} block
 * @returns {DraftEdit[]}
 */
export function pasted(grid, range, block) {
  const { rows, places, texts } =
    block.flat().length === 1 ? filled(grid, range, block[0][0]) : located(grid, range, block);
  if (!rows.some(({ line }) => line)) throw new Refusal(ONLY_FORECASTS);
  /** @type {PastedCell[]} */
  const cells = rows.flatMap((row, down) =>
    places.flatMap((place, right) => {
      const text = texts[down][right]?.trim();
      if (!row.now || !text || isUnchanged(row, place, text)) return [];
      const entry = readEntry(text, true);
      return [{ row, place, entry, rise: entry.kind === "set" ? entry.value - row.now[place] : Number.NaN }];
    }),
  );
  // Totals come last, so that they show the number that was pasted.
  const rank = ({ row, place }) => Number(Boolean(row.isWhole)) + 2 * Number(place === 0);
  return cells
    .filter((cell) => !rank(cell) || !followsItsParts(cell, cells))
    .sort((one, other) => rank(one) - rank(other))
    .flatMap(({ row, place, entry }) => editsOf(grid.columns, row, [place], entry));
}

/** One cell fills the whole range, as in a spreadsheet. */
function filled(grid, range, text) {
  const [rows, places] = [range.rows.map((row) => grid.rows[row]), withoutTotal(range.columns)];
  return { rows, places, texts: rows.map(() => places.map(() => text)) };
}

/**
 * Return the grid's row for each row of the block, its column for each column, and the block's numbers.
 * @type {(grid: Sheet, range: CellRange, block: string[][]) => {rows: GridRow[], places: number[], texts: string[][]}}
 */
function located(grid, range, block) {
  const known = grid.columns.map(({ name, label }, place) => (place ? name : label));
  const isHeading = (text) => known.includes(text.trim()) || !NUMERIC.test(text.trim());
  const hasHeadings = block.length > 1 && (block[0].length > 1 ? block[0].slice(1) : block[0]).every(isHeading);
  const body = block.slice(Number(hasHeadings));
  const hasNames = hasHeadings
    ? !known.includes(block[0][0].trim()) && block[0].length > 1
    : startsWithNames(grid, body);
  const texts = body.map((line) => line.slice(Number(hasNames)));
  const width = texts.reduce((widest, { length }) => Math.max(widest, length), 0);
  const names = body.map(([name]) => unquoted(name));
  const title = hasHeadings && hasNames ? unquoted(block[0][0]).trim() : "";
  const whole = grid.rows.find(({ isWhole }) => isWhole);
  if (title && whole && names.includes(whole.name) && title !== whole.line?.title.trim())
    refuse(`These numbers are for ${title}, and the grid shows ${whole.line?.title}.`);

  const rows = hasNames ? byName(grid.rows, names) : grid.rows.slice(range.rows[0], range.rows[0] + body.length);
  const startsWithTotal =
    hasNames && (width === known.length || rows.some((row, down) => isTotal(row, texts[down][0])));
  const left = startsWithTotal ? 0 : range.columns[0];
  const places = hasHeadings
    ? byHeading(known, block[0].slice(Number(hasNames)))
    : [...known.keys()].slice(left, left + width);
  if (rows.length < body.length || places.length < width)
    refuse(`The ${count(body.length, "row")} of ${count(width, "cell")} would run past the edge of the grid.`);
  return { rows, places, texts };
}

/** Names may be numbers, such as those of stores. They are then told from forecasts by all being names of rows. */
function startsWithNames(grid, body) {
  if (body[0].length === 1) return false;
  if (body[0].length > grid.columns.length) return body[0].length === grid.columns.length + 1;
  if (body.some(([first]) => !NUMERIC.test(first.trim()))) return true;
  const rows = new Map(grid.rows.map((row) => [row.name, row]));
  const names = new Set(body.map(([first]) => first));
  if (names.size < body.length || ![...names].every((name) => rows.has(name))) return false;
  return body.length > 1 || isTotal(rows.get(body[0][0]), body[0][1]);
}

/** A part may share its name with another row, such as "Baseline". Both must then be pasted, in the grid's order. */
function byName(rows, names) {
  const unused = new Map();
  for (const row of rows) unused.set(row.name, [...(unused.get(row.name) ?? []), row]);
  const found = names.map((name) => {
    if (!unused.has(name)) refuse(`The grid has no row “${name}”.`);
    return unused.get(name).shift() ?? refuse(`The row “${name}” was pasted twice.`);
  });
  const unclear = names.find((name) => unused.get(name).length);
  return unclear === undefined
    ? found
    : refuse(`Two rows are called “${unclear}”. Paste both, or leave out the names.`);
}

function byHeading(known, headings) {
  return headings.map((heading, place) => {
    if (headings.indexOf(heading) < place) refuse(`The column “${heading}” was pasted twice.`);
    if (!known.includes(heading.trim())) refuse(`The grid has no column “${heading}”. It begins with “${known[1]}”.`);
    return known.indexOf(heading.trim());
  });
}

const isTotal = (row, text = "") => Boolean(row.now?.[0] && text.trim() && isUnchanged(row, 0, text.trim()));

/**
 * Return whether a text is the cell's number as the grid rounds it, or with more decimals, as the download has it. The
 * download has no unsaved edits, so a number with more decimals may also be the saved one.
 */
function isUnchanged({ now, line, digits }, place, text) {
  if (/^\+|%$/.test(text)) return false;
  const isPlain = /^-?\d+(\.\d+|,\d{4,})?(e[+-]?\d+)?$/i.test(text); // as a spreadsheet writes it, in any language
  const value = isPlain ? Number(text.replace(",", ".")) : readEntry(text, true).value;
  const decimals = Math.max(value.toFixed(9).replace(/0*$/, "").split(".")[1]?.length ?? 0, digits);
  const roundsToIt = (number) => Math.abs(number - value) <= 0.5 * 10 ** -decimals + 1e-12 * Math.abs(value);
  return roundsToIt(now[place]) || (decimals > digits && roundsToIt(line.forecast[place]));
}

/**
 * Return whether a total has only followed the cells that it sums, as a spreadsheet's formula does.
 * @type {(total: PastedCell, cells: PastedCell[]) => boolean}
 */
function followsItsParts(total, cells) {
  const periods = cells.filter(({ row, place }) => total.place === 0 && row === total.row && place > 0);
  const parts = cells.filter(({ row, place }) => total.row.isWhole && !row.isWhole && place === total.place);
  return [periods, parts].some((summed) => {
    const gap = Math.abs(summed.reduce((sum, { rise }) => sum + rise, 0) - total.rise); // NaN for +50 and +10%
    return summed.length && !(gap > (summed.length + 1) * 10 ** -(total.row.digits ?? 0));
  });
}

/** A spreadsheet puts quotes around a name that has some, and doubles those inside. */
const unquoted = (text) => (/^".*""?.*"$/s.test(text) ? text.slice(1, -1).replaceAll('""', '"') : text);

/** @type {(cause: string) => never} */
function refuse(cause) {
  throw new Refusal(`${cause} Nothing was changed.`);
}
