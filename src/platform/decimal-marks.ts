// The two ways to write a number: 1,234.5 and 1.234,5. Files and the console's fields are both read by them.

export const DECIMAL_MARKS = ["point", "comma"] as const;
export type DecimalMark = (typeof DECIMAL_MARKS)[number];

const FORMS: Record<DecimalMark, RegExp> = {
  point: /^(?:\d*|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?(?:e[+-]?\d+)?$/i,
  comma: /^(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?(?:e[+-]?\d+)?$/i,
};

export const marksThatFit = (digits: string): DecimalMark[] => DECIMAL_MARKS.filter((mark) => FORMS[mark].test(digits));

/** Without thousands marks, and with a point for the decimal mark. */
export const plainDigits = (digits: string, mark: DecimalMark): string =>
  mark === "comma" ? digits.replaceAll(".", "").replace(",", ".") : digits.replaceAll(",", "");
