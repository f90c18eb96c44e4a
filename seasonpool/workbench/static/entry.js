// Read what a planner types or pastes into a cell.

import { Refusal } from "./shared.js";

const HELP = "Type a number such as 1200, an addition such as +50, or a percentage such as -10%.";
const COMMA_IS_DECIMAL = (1.5).toLocaleString().includes(",");

/**
 * Read `1200` or `=-50` as a number to set, `+50` or `-50` as an addition, and `+10%` as a percentage.
 * @param {string} text
 * @param {boolean} pasted A pasted `-50` is set, not added, since that is how a spreadsheet writes a negative number.
 * @returns {Entry}
 */
export function readEntry(text, pasted = false) {
  const plain = text.replace(/[\s'’]/g, "").replace("−", "-");
  const [, equals, sign, digits, percent] = plain.match(/^(=?)([+-]?)([\d.,]*\d[.,]?)(%?)$/) ?? [];
  const size = digits ? readNumber(digits) : NaN;
  if (!Number.isFinite(size)) throw new Refusal(`“${text}” is not a number. ${HELP}`);
  if (percent && !sign) throw new Refusal(`Is ${text} up or down? Type +${text} or -${text}.`);
  const kind = percent ? "percent" : sign && !equals && !(pasted && sign === "-") ? "add" : "set";
  return { kind, value: sign === "-" ? -size : size };
}

/**
 * Read `1,234.5` or `1.234,5`. In a locale with a decimal comma, `1,234` could be either and is refused.
 * @param {string} digits
 */
export function readNumber(digits, commaIsDecimal = COMMA_IS_DECIMAL) {
  if (commaIsDecimal && /^[1-9]\d{0,2}[.,]\d{3}$/.test(digits)) {
    const [whole, rest] = digits.split(/[.,]/);
    throw new Refusal(`Is ${digits} thousands or a decimal? Type ${whole}${rest} or ${digits}0.`);
  }
  // Commas between thousands: 1,234 or 1,234.5
  if (/^[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(digits)) return Number(digits.replaceAll(",", ""));
  // Points between thousands: 1.234,5 or 1.234.000
  if (/^[1-9]\d{0,2}((\.\d{3})+,\d*|(\.\d{3}){2,})$/.test(digits)) digits = digits.replaceAll(".", "");
  return Number(digits.replace(",", "."));
}

/**
 * Return the rows of cells in text copied from a spreadsheet.
 * @param {string} text
 */
export const readBlock = (text) =>
  text
    .replace(/[\r\n]+$/, "")
    .split(/\r\n|\r|\n/)
    .map((line) => line.split("\t"));
