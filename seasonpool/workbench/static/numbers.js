// Numbers as the grid writes them.

export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
export const decimals = (size) => (size >= 100 ? 0 : size >= 10 ? 1 : 2);

// A quantity in full, with decimals only where it is small.
export function amount(value, digits = decimals(Math.abs(value))) {
  if (value === null) return "–";
  const form = { minimumFractionDigits: value ? digits : 0, maximumFractionDigits: digits, signDisplay: "negative" };
  return value.toLocaleString("en", form).replace("-", "−");
}

export const signed = (value, digits) => (value > 0 ? "+" : "") + amount(value, digits);
export const change = (now, before) =>
  before > 0 ? `${signed(100 * (now / before - 1), Math.abs(now / before - 1) < 0.0995 ? 1 : 0)}%` : "–";

export const differs = (one, other, precision = 1e-9) =>
  Math.abs(one - other) > precision * Math.max(Math.abs(one), Math.abs(other), 1);
