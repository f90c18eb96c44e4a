// Numbers as the grid writes them.

/**
 * Write a number with its noun: `1 change`, `1,200 changes`.
 * @type {(number: number, noun: string) => string}
 */
export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

/**
 * Return how many decimals to show for numbers of this size.
 * @param {number} size
 */
export const decimals = (size) => (size >= 100 ? 0 : size >= 10 ? 1 : 2);

/**
 * Write a quantity in full, with decimals only if it is small. A missing quantity is a dash.
 * @param {number | null} value
 */
export function amount(value, digits = decimals(Math.abs(value ?? 0))) {
  if (value === null) return "–";
  const form = { minimumFractionDigits: value ? digits : 0, maximumFractionDigits: digits };
  const text = value.toLocaleString("en", form);
  return text.replace("-", /[1-9]/.test(text) ? "−" : ""); // a number that rounds to zero has no sign
}

/**
 * Write a difference with its sign.
 * @type {(value: number, digits?: number) => string}
 */
export const signed = (value, digits) => (value > 0 ? "+" : "") + amount(value, digits);

/**
 * Write the change from `before` to `now` as a percentage, with one decimal if it is under 10%.
 * @param {number} now
 * @param {number | null} before
 */
export function change(now, before) {
  if (before === null || before <= 0) return "–";
  const ratio = now / before - 1;
  return `${signed(100 * ratio, Math.abs(ratio) < 0.0995 ? 1 : 0)}%`;
}

/**
 * Return whether two numbers differ by more than rounding error.
 * @type {(one: number, other: number, precision?: number) => boolean}
 */
export const differs = (one, other, precision = 1e-9) =>
  Math.abs(one - other) > precision * Math.max(Math.abs(one), Math.abs(other), 1);

/**
 * Return how long ago a moment was, such as "3 days ago".
 * @param {number} moment Milliseconds since 1970, like `now`.
 */
export function ago(moment, now = Date.now()) {
  for (const [unit, minutes] of Object.entries({ day: 1440, hour: 60, minute: 1 })) {
    const count = Math.floor((now - moment) / 60_000 / minutes);
    if (count >= 1) return `${count} ${unit}${count > 1 ? "s" : ""} ago`;
  }
  return "just now";
}
