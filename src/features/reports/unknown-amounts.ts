import { isCostUnknown } from "../../model/unpriced.ts";

/** A row for a file or a table. If none of its calls has a price its amounts are empty, as a zero would read as free. */
export const withUnknownAmounts = <Row extends { calls: number; unpriced_calls: number }>(row: Row) =>
  isCostUnknown(row) ? { ...row, cost_usd: null, markup_usd: null, charge_usd: null, share: null } : row;
