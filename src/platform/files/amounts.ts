import { type DecimalMark, marksThatFit, plainDigits } from "../decimal-marks.ts";
import { parseUsd } from "../money.ts";
import { splitCurrency } from "./currency-marks.ts";
import { CellError, optionName, quoted } from "./problem.ts";

const DOLLARS = /us\$|\$us|usd|(?<![a-z])\$/gi;
const TEXT_LENGTH_MAX = 80;

/** Ten trillion dollars, far inside what the database's columns hold. */
const AMOUNT_MAX = 10n ** 25n;

/** A pattern for the currencies that a column's title may name, as `columnName` spells them. */
export const OTHER_CURRENCIES = "[€£¥]|eur|gbp|jpy|cny|inr|chf|cad|aud(?!io)|sek|nok|dkk|pln|brl|krw";

export const otherCurrency = (name: string): CellError =>
  new CellError(`${quoted(name)} is not in US dollars, the only currency here; convert the amounts first`);

export function refuseOtherCurrency(currency: string | undefined): void {
  if (currency !== undefined && !/^(?:usd|us\$|\$|us dollars?)$/i.test(currency.trim())) throw otherCurrency(currency);
}

function digitsOf(text: string): { digits: string; negative: boolean } {
  const bare = text
    .slice(0, TEXT_LENGTH_MAX)
    .replace(DOLLARS, "")
    .replace(/[\s'’]/g, "")
    .replace(/[−–]/g, "-");
  const negative = /^\((.*)\)$|^-(.*)$|^(.*)-$/.exec(bare);
  return { digits: negative?.slice(1).join("") ?? bare.replace(/^\+/, ""), negative: negative !== null };
}

/**
 * Makes a reader for the amounts of one file, as whole numbers of 10^-12. Whether 1,234 is about one or about a
 * thousand is settled by `mark`, else by the file's other amounts; if they do not settle it, it is refused.
 */
export function amountReader(
  amounts: Iterable<string>,
  separator: string | null,
  mark?: DecimalMark,
): (text: string) => bigint {
  const shown = new Set<DecimalMark>();
  for (const amount of amounts) {
    const [only, other] = marksThatFit(digitsOf(amount).digits);
    if (only && !other) shown.add(only);
  }
  const fileMark = mark ?? (shown.size === 1 ? [...shown][0] : undefined);
  return (text) => {
    if (/^\W*(?:#|err:\d)/i.test(text))
      throw new CellError(`${quoted(text)} is a spreadsheet's error, and not a number`);
    const { digits, negative } = digitsOf(text);
    const fitting = marksThatFit(digits).filter((each) => mark === undefined || each === mark);
    if (fitting.length === 0 && /\d/.test(digits) && splitCurrency(digits).marks.length > 0) throw otherCurrency(text);
    let chosen = fitting[0];
    if (fitting.length > 1 && /[.,]/.test(digits)) {
      // Where commas part the cells, or there are no cells, a lone point is a decimal point.
      const pointIsPlain = shown.size === 0 && (separator === "," || separator === null) && digits.includes(".");
      chosen = fileMark ?? (pointIsPlain ? "point" : undefined);
      if (!chosen) {
        throw new CellError(
          `${quoted(text)} could have a decimal mark or a thousands mark, and the file does not show which; ` +
            `write it without a thousands mark, or say which with ${optionName("decimal")}`,
        );
      }
    }
    const amount = chosen && text.length <= TEXT_LENGTH_MAX ? parseUsd(plainDigits(digits, chosen)) : null;
    if (amount === null) throw new CellError(`${quoted(text)} is not a number`);
    if (amount > AMOUNT_MAX) throw new CellError(`${quoted(text)} is too large`);
    return negative ? -amount : amount;
  };
}
