// Each provider's bill against the books, and the two ways in which a bill becomes charges.

import { createHash } from "node:crypto";
import type { Day } from "../../platform/calendar.ts";
import { counted } from "../../platform/counts.ts";
import { UserError } from "../../platform/errors.ts";
import type { Transaction } from "../../platform/postgres/database.ts";
import { sumsBy } from "../../query/sums.ts";
import { grouped, minorUnitOf, roundTo, sumOf } from "./amounts.ts";
import type { Checklist } from "./answers.ts";
import { accruedIn } from "./charges/accrual.ts";
import type { Charge, NewCharge } from "./charges/charge.ts";
import { addCharge, termsOf } from "./charges/store.ts";
import { BEGIN_SNAPSHOT, type BooksDeps } from "./deps.ts";
import { lastDayOf, type Month, periodOf } from "./month.ts";
import { type Books, cellsOf, chargesIn, readBooks } from "./statements/books.ts";
import { exactOf } from "./statements/rounding.ts";
import { valueMonth } from "./value.ts";

type BillLine = Checklist["bill_lines"][number];

/** The purchases, credits and taxes that pay for any day of a month. */
async function billLinesOf({ db }: Books, month: Month): Promise<BillLine[]> {
  const { rows } = await db.query<Omit<BillLine, "id"> & { account: string }>(
    `select day as "from", greatest(day, last_day) as until, provider, account, kind, description, amount_usd
     from bill_other_lines where day <= $2 and greatest(day, last_day) >= $1 and amount_usd <> 0
     order by day, provider, account, kind, description`,
    [`${month}-01`, lastDayOf(month)],
  );
  return rows.map(({ account, ...line }) => {
    const key = JSON.stringify([line.from, line.provider, account, line.kind, line.description]);
    return { id: createHash("sha256").update(key).digest("hex").slice(0, 16), ...line };
  });
}

export async function unacceptedLines(books: Books, month: Month): Promise<BillLine[]> {
  const accepted = new Set(books.charges.map(({ bill_line, voided_at }) => (voided_at ? null : bill_line)));
  return (await billLinesOf(books, month)).filter(({ id }) => !accepted.has(id));
}

export async function compareBills(books: Books, month: Month): Promise<Checklist["providers"]> {
  const { db, conversion } = books;
  const { rows: days } = await db.query<{ provider: string; day: Day; amount_usd: bigint }>(
    "select provider, day, sum(amount_usd) as amount_usd from billed_costs where day between $1 and $2 group by 1, 2",
    [`${month}-01`, lastDayOf(month)],
  );
  const billed = [
    ...days.map(({ provider, day, amount_usd }) => ({ provider, exact: conversion.convert(amount_usd, "USD", day) })),
    ...(await billLinesOf(books, month)).map(({ provider, from, until, amount_usd: amount }) => ({
      provider,
      exact: accruedIn({ amount, currency: "USD", from, until, repeat: "once" }, month, conversion),
    })),
  ];
  // Spreading usage moves it between owners, and does not change what a provider is owed. Nor does a charge that is on
  // no provider's bill, unless it takes the place of the cost of that provider's calls.
  const charges = chargesIn(books, month).filter(
    ({ usage, provider, covers }) => usage === null && (provider !== null || covers !== null),
  );
  const cells = await cellsOf(books, month, "provider", charges);
  const { postings } = valueMonth({ month, groupBy: "provider", cells, charges, conversion });
  const selection = { tenantId: null, filters: [], range: periodOf(month, "UTC"), timeZone: "UTC" };
  const { rows: recorded } = await sumsBy(db, selection, ["canonical_provider", "day"], ["cost_usd"]);
  const billedDays = new Set(days.map(({ provider, day }) => provider + day));
  const round = (amount: bigint): bigint => roundTo(amount, minorUnitOf(conversion.currency));
  const names = [...billed.map(({ provider }) => provider), ...postings.flatMap(({ name }) => name ?? [])];
  return grouped(names, (name) => name).map(([provider]) => {
    const own = billed.filter((line) => line.provider === provider);
    const inBooks = round(exactOf(postings.filter(({ name }) => name === provider)));
    const onBill = own.length > 0 ? round(sumOf(own, ({ exact }) => exact)) : null;
    const unbilled = recorded.filter(
      ({ group, sums }) =>
        group.canonical_provider === provider && sums.cost_usd !== 0n && !billedDays.has(provider + group.day),
    );
    const difference = onBill === null ? null : onBill - inBooks;
    return { provider, billed: onBill, books: inBooks, difference, days_without_bill: unbilled.length };
  });
}

/** Of two requests to book the same thing, the second sees what the first has added. */
const withChargesLocked = <Result>(
  { db, config }: BooksDeps,
  work: (tx: Transaction, books: Books) => Promise<Result>,
): Promise<Result> =>
  db.transaction(
    async (tx) => work(tx, await readBooks(tx, config.books)),
    `${BEGIN_SNAPSHOT}; lock table charges in share row exclusive mode`,
  );

export interface DifferenceRequest {
  readonly provider: string;
  readonly spread: "cost" | "tokens" | "none";
  readonly partial_bill?: boolean | undefined;
}

/** Adds a charge of what a provider's bill differs by, so that the month equals the invoice. */
export function bookDifference(
  deps: BooksDeps,
  month: Month,
  request: DifferenceRequest,
  actor: string,
): Promise<Charge> {
  const { provider, spread } = request;
  return withChargesLocked(deps, async (tx, books) => {
    const compared = (await compareBills(books, month)).find((one) => one.provider === provider);
    if (!compared || compared.difference === null) {
      throw new UserError("no_bill", `There is no bill of ${provider} for ${month}. Import it first.`, 409);
    }
    if (compared.difference === 0n)
      throw new UserError("no_difference", `The books equal the bill of ${provider} for ${month}.`, 409);
    if (compared.days_without_bill > 0 && !request.partial_bill) {
      throw new UserError(
        "partial_bill",
        `The bill of ${provider} has no line for ${counted(compared.days_without_bill, "day")} with calls in ${month}. ` +
          "Import the rest, or say with partial_bill that it is the whole invoice.",
        409,
      );
    }
    const name = `Difference from the bill of ${provider} for ${month}`;
    const days = { from: `${month}-01`, until: lastDayOf(month), repeat: "once" } as const;
    const terms = termsOf({ name, amount: compared.difference, ...days, provider, spread }, books.config);
    return addCharge(tx, terms, books.config, actor);
  });
}

export interface AcceptRequest extends Pick<NewCharge, "covers" | "over" | "spread" | "shares" | "capacity"> {
  /** By default all of the month's lines that have not been accepted. */
  readonly ids?: readonly string[] | undefined;
}

/** Makes a charge of each of some purchases, credits and taxes on the bills. */
export function acceptBillLines(
  deps: BooksDeps,
  month: Month,
  { ids, ...how }: AcceptRequest,
  actor: string,
): Promise<Charge[]> {
  return withChargesLocked(deps, async (tx, books) => {
    const waiting = await unacceptedLines(books, month);
    const lines = waiting.filter(({ id }) => ids?.includes(id) ?? true);
    const unknown = ids?.find((id) => !lines.some((line) => line.id === id));
    if (unknown !== undefined || lines.length === 0) {
      const which = unknown === undefined ? "line" : `line ${JSON.stringify(unknown)}`;
      throw new UserError("no_bill_line", `The bills of ${month} have no ${which} that is still to be accepted.`, 409);
    }
    const charges: Charge[] = [];
    for (const { id, provider, kind, description, from, until, amount_usd: amount } of lines) {
      const given = { name: description || `${provider} ${kind}`, amount, currency: "USD", from, until, provider };
      const terms = termsOf({ ...given, repeat: "once", ...how }, books.config);
      charges.push(await addCharge(tx, { ...terms, bill_line: id }, books.config, actor));
    }
    return charges;
  });
}
