/** Every power of ten that a double holds exactly. */
const POWERS = Float64Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));
const SPLITTER = 2 ** 27 + 1;
const MARGIN = 2 ** -90;

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const MISSING = /^(|NA|NaN|N\/A|#N\/A|null)$/i;

/** NaN for a missing value, and undefined for anything else that is not a finite decimal number. */
export function parseDecimal(text: string): number | undefined {
  const value = Number(text);
  if (DECIMAL.test(text)) return Number.isFinite(value) ? value : undefined;
  const trimmed = text.trim().replace(/^\u2212/, "-");
  if (trimmed !== text) return parseDecimal(trimmed);
  return MISSING.test(text) ? Number.NaN : undefined;
}

/**
 * The double nearest to the digits of `head` followed by the `tailDigits` digits of `tail`, of which the last
 * `decimals` are after the point. NaN where this cannot be sure of it, which leaves the job to `Number`.
 */
export function scaled(head: number, tail: number, tailDigits: number, decimals: number): number {
  if (decimals >= POWERS.length || tailDigits > 7) return Number.NaN;
  const divisor = POWERS[decimals] as number;
  // Both are exact, so the division rounds once.
  if (tailDigits === 0) return head / divisor;

  // With more digits, the quotient is worked out to twice a double's precision, and is taken unless it is near a tie.
  const shift = POWERS[tailDigits] as number;
  const product = head * shift;
  const quotient = product / divisor;
  const back = quotient * divisor;
  const remainder =
    product - back - productError(quotient, divisor, back) + (productError(head, shift, product) + tail);
  const correction = remainder / divisor;
  const above = quotient + (correction + quotient * MARGIN);
  return above === quotient + (correction - quotient * MARGIN) ? above : Number.NaN;
}

/** What rounding took from `product`, which is a × b: Dekker's method. */
function productError(a: number, b: number, product: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/** Text that reads back as the same double. What is missing or infinite is empty. */
export function formatDecimal(value: number): string {
  if (!Number.isFinite(value)) return "";
  // `String` gives the same text, but V8 caches it in the old generation, which then fills with garbage.
  return Object.is(value, -0) ? "-0" : JSON.stringify(value);
}
