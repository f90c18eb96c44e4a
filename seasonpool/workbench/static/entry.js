// Read what a planner types or pastes into a cell.

import { Refusal } from "./shared.js";

const HELP = "Type a number such as 1200, an addition such as +50, or a percentage such as -10%.";
const COMMA_IS_DECIMAL = (1.5).toLocaleString().includes(",");

// Return {kind, value}. A spreadsheet writes a negative number with a sign, so a pasted sign means no addition.
export function readEntry(text, pasted = false) {
  const plain = text.replace(/[\s'’]/g, "").replace("−", "-");
  const [, equals, sign, digits, percent] = plain.match(/^(=?)([+-]?)([\d.,]*\d[.,]?)(%?)$/) ?? [];
  const size = digits && readNumber(digits);
  if (!Number.isFinite(size)) throw new Refusal(`“${text}” is not a number. ${HELP}`);
  if (percent && !sign) throw new Refusal(`Is ${text} up or down? Type +${text} or -${text}.`);
  const kind = percent ? "percent" : sign && !equals && !(pasted && sign === "-") ? "add" : "set";
  return { kind, value: sign === "-" ? -size : size };
}

function readNumber(digits) {
  if (COMMA_IS_DECIMAL && /^[1-9]\d{0,2}[.,]\d{3}$/.test(digits)) {
    const [whole, rest] = digits.split(/[.,]/);
    throw new Refusal(`Is ${digits} thousands or a decimal? Type ${whole}${rest} or ${digits}0.`);
  }
  if (/^[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(digits)) return Number(digits.replaceAll(",", ""));
  if (/^[1-9]\d{0,2}((\.\d{3})+,\d*|(\.\d{3}){2,})$/.test(digits)) digits = digits.replaceAll(".", "");
  return Number(digits.replace(",", "."));
}

// Return the rows of cells in text copied from a spreadsheet.
export const readBlock = (text) =>
  text
    .replace(/[\r\n]+$/, "")
    .split(/\r\n|\r|\n/)
    .map((line) => line.split("\t"));
