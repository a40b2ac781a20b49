// Reads a number as people type it. What could mean two things is refused, in words that say what to write.

import { type DecimalMark, marksThatFit, plainDigits } from "../../platform/decimal-marks.ts";
import { formatDecimal, parseDecimal, USD_DECIMALS } from "../../platform/money.ts";

/** `number` is a whole one. `money` is a sum, and `rate` a price or an exchange rate, which often has three decimals. */
export const NUMBER_KINDS = ["number", "money", "rate", "percent"] as const;
export type NumberKind = (typeof NUMBER_KINDS)[number];

export interface NumberTerms {
  readonly kind: NumberKind;
  /** The code of the currency that the number is in, if it is in one. */
  readonly currency?: string | undefined;
  readonly signed?: boolean | undefined;
  /** Another number in the same form has a decimal comma, so a point may part thousands. */
  readonly besideComma?: boolean;
}

const EXAMPLES: Record<NumberKind, string> = {
  number: "Write a whole number, such as 500 or 10k.",
  money: "Write an amount, such as 50, 1,000 or 10k.",
  rate: "Write a number, such as 2.5.",
  percent: "Write a percentage, such as 15 or 2.5.",
};

const SCALES = new Map(Object.entries({ k: 3, thousand: 3, m: 6, million: 6, b: 9, bn: 9, billion: 9 }));
const LENGTH_MAX = 80;
const ONE = 10n ** BigInt(USD_DECIMALS);
const CURRENCY_MARK = /(?:\b[a-z]{1,2})?\p{Sc}|(?<![a-z])[a-z]{3}(?![a-z])/giu;
const CODES = new Set(Intl.supportedValuesOf("currency"));

function signOf(currency: string): string {
  if (!CODES.has(currency)) return currency;
  const format = new Intl.NumberFormat("en-US", { style: "currency", currency, currencyDisplay: "narrowSymbol" });
  return format.formatToParts(0).find(({ type }) => type === "currency")?.value ?? currency;
}

function withoutCurrency(text: string, currency: string | undefined): string {
  if (currency === undefined) return text;
  return text.replace(CURRENCY_MARK, (found) => {
    const mark = found.toUpperCase();
    if ([currency, signOf(currency), currency.slice(0, 2) + signOf(currency)].includes(mark)) return "";
    if (/^[A-Z]+$/.test(mark) && !CODES.has(mark)) return found;
    throw new Error(`This amount is in ${currency}. Write it in ${currency}, without “${found}”.`);
  });
}

/** The mark of a number such as 1,250 or 1.250, which both fit. Null if nothing settles it. */
function likelyMark(digits: string, { kind, besideComma }: NumberTerms, isScaled: boolean): DecimalMark | null {
  const hasComma = digits.includes(",");
  if (kind === "number" && !isScaled) return hasComma ? "point" : "comma";
  if (besideComma || isScaled) return null;
  // The console itself writes $1,250 for a sum, and $1.250 only for a rate.
  return hasComma === (kind === "money") ? "point" : null;
}

export const hasDecimalComma = (text: string): boolean => marksThatFit(text.replace(/[^\d.,]/g, "")).join() === "comma";

/** Gives the number as the API takes it, such as "10000" or "2.5", or throws what the person should change. */
export function readNumber(text: string, terms: NumberTerms): string {
  const { kind, currency, signed } = terms;
  if (text.length > LENGTH_MAX) throw new Error(EXAMPLES[kind]);
  const bare = withoutCurrency(text.normalize("NFKC"), currency)
    .replace(/(?<=\d)[\s'’_](?=\d{3}(?!\d))/g, "")
    .replace(/[−–]/g, "-")
    .replace(/^\s*\((.*)\)\s*$/, "-$1");
  const [, sign, digits = "", word = "", percent] =
    /^\s*([+-]?)\s*([\d.,]+(?:e[+-]?\d+)?)\s*([a-z]*)\s*(%?)\s*$/i.exec(bare) ?? [];
  const scale = word === "" ? 0 : SCALES.get(word.toLowerCase());
  const [first, second] = marksThatFit(digits);
  if (!first || scale === undefined || (percent && kind !== "percent")) throw new Error(EXAMPLES[kind]);
  const mark = second && /[.,]/.test(digits) ? likelyMark(digits, terms, scale > 0) : first;
  if (mark === null) {
    const decimal = digits.replace(",", ".");
    // A fourth decimal cannot be a group of thousands.
    const small = decimal.endsWith("0") ? decimal.replace(/\.?0+$/, "") : `${decimal}0`;
    throw new Error(`“${text}” could mean two things. Write ${digits.replace(/[.,]/, "")}${word} or ${small}${word}.`);
  }
  const plain = plainDigits(digits, mark);
  const units = parseDecimal(plain, USD_DECIMALS + scale);
  if (units === null || (kind === "number" && units % ONE !== 0n)) throw new Error(EXAMPLES[kind]);
  if (units === 0n && Number(plain) !== 0) throw new Error(`Write at most ${USD_DECIMALS} decimals.`);
  if (sign === "-" && !signed) throw new Error("Write a number that is 0 or more.");
  return formatDecimal(sign === "-" ? -units : units, USD_DECIMALS);
}

/** What `readNumber` gave, in the way that the console shows numbers. */
export function showNumber(plain: string, { kind, currency }: NumberTerms): string {
  const [whole = "", fraction = ""] = plain.replace("-", "").split(".");
  const decimals = currency ? fraction.padEnd(2, "0") : fraction;
  const size = BigInt(whole).toLocaleString("en-US") + (decimals && `.${decimals}`);
  const unit = kind === "percent" ? "%" : currency && currency !== "USD" ? ` ${currency}` : "";
  return `${plain.startsWith("-") ? "−" : ""}${currency === "USD" ? "$" : ""}${size}${unit}`;
}
