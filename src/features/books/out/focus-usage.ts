// A month's calls by day, project and model, with what they would have cost at the list price.

import { factsOf } from "../../../ledger/call-price.ts";
import type { Call } from "../../../model/call.ts";
import { canonicalName, isSpelledField } from "../../../model/names.ts";
import { type Day, dayOf } from "../../../platform/calendar.ts";
import { RulePricer } from "../../../pricing/pricer.ts";
import { fieldOfCall, Parameters, type Selection, whereSql } from "../../../query/selection.ts";
import { sumsBy } from "../../../query/sums.ts";
import { zoneInDatabase } from "../../../query/zones.ts";
import { grouped, sumOf } from "../amounts.ts";
import { type Charge, fieldsOfCharge } from "../charges/charge.ts";
import type { BookField } from "../fields.ts";
import { type Month, periodOf } from "../month.ts";
import type { Books } from "../statements/books.ts";
import type { StoredStatement } from "../statements/store.ts";
import type { Cell } from "../totals/cells.ts";
import { matcher } from "../value.ts";

const BATCH_CALLS = 2_000;
const SKU_FIELDS = ["tenant_id", "project_id", "provider", "model", "service_tier", "cost_source"] as const;
/** The sources of a cost that is not the list price. */
const OWN_SOURCES = ["override", "subscription"];

type Sums = Pick<Cell, "day" | "values" | "calls" | "tokens"> & { readonly costUsd: bigint };

export interface Usage extends Sums {
  readonly isCovered: boolean;
  /** Null where the calls had a price of the operator's own, and have no list price or have been archived. */
  readonly listUsd: bigint | null;
}

export interface UsageQuery {
  readonly month: Month;
  readonly tenantId: string | null;
  readonly timeZone: string;
  readonly stored: StoredStatement | null;
  readonly charges: readonly Charge[];
}

const selectionOf = ({ month, tenantId, timeZone }: UsageQuery): Selection => ({
  ...{ tenantId, timeZone, filters: [] },
  range: periodOf(month, timeZone),
});

const valuesOf = (fields: readonly BookField[], stored: (field: BookField, at: number) => string | null | undefined) =>
  Object.fromEntries(
    fields.map((field, at) => {
      const value = stored(field, at) ?? null;
      return [field, value !== null && isSpelledField(field) ? canonicalName(field, value) : value];
    }),
  );

const skuKey = ({ day, values }: Pick<Sums, "day" | "values">): string =>
  JSON.stringify([day, ...SKU_FIELDS.map((field) => values[field])]);

const hasOwnPrice = ({ values }: Sums): boolean => OWN_SOURCES.includes(values.cost_source ?? "");

async function openSums({ db }: Books, query: UsageQuery, fields: readonly BookField[]): Promise<Sums[]> {
  const measures = ["calls", "prompt_tokens", "completion_tokens", "cost_usd"] as const;
  const { rows } = await sumsBy(db, selectionOf(query), [...fields, "day"], measures);
  return rows.map(({ group, sums }) => ({
    day: group.day ?? "",
    values: valuesOf(fields, (field) => group[field]),
    calls: BigInt(sums.calls),
    tokens: BigInt(sums.prompt_tokens + sums.completion_tokens),
    costUsd: sums.cost_usd,
  }));
}

/** The calls as the statement took them in, without what has changed since. */
async function closedSums({ db }: Books, query: UsageQuery, fields: readonly BookField[]): Promise<Sums[]> {
  const parameters = new Parameters();
  const zone = await zoneInDatabase(db, query.timeZone);
  const columns = fields.map((field, at) => `${fieldOfCall(field, parameters)} as g${at}`);
  const { rows } = await db.query<
    { day: Day; calls: number; tokens: number; cost_usd: bigint } & Record<`g${number}`, string | null>
  >(
    `select ${columns.join(", ")}, (called_at at time zone ${parameters.add(zone, "text")})::date::text as day,
       sum(calls)::bigint as calls, sum(tokens)::bigint as tokens, sum(cost_usd) as cost_usd
     from book_totals where month = ${parameters.add(query.month, "text")} and ${whereSql(selectionOf(query), parameters)}
       and (cause is null or booked_in <= ${parameters.add(query.stored?.number, "integer")})
     group by ${fields.map((_, at) => `g${at}`).join(", ")}, day`,
    parameters.values,
  );
  return rows.map((row) => ({
    day: row.day,
    values: valuesOf(fields, (_, at) => row[`g${at}`]),
    calls: BigInt(row.calls),
    tokens: BigInt(row.tokens),
    costUsd: row.cost_usd,
  }));
}

/** A call keeps one cost, so those with a discount, an own rate or a subscription are priced again without it. */
async function listPrices({ db }: Books, query: UsageQuery, { catalog, rules, settings }: RulePricer) {
  const aliases = rules.filter(({ kind }) => kind === "alias");
  const pricer = new RulePricer(catalog, aliases, settings);
  const listed = new Map<string, { calls: bigint; tokens: bigint; listUsd: bigint | null }>();
  const parameters = new Parameters();
  const where = `${whereSql(selectionOf(query), parameters)} and cost_source = any(${parameters.add(OWN_SOURCES, "text[]")})`;
  await db.query(`declare own_priced no scroll cursor for select * from calls where ${where}`, parameters.values);
  for (let more = true; more; ) {
    const { rows } = await db.query<Call>(`fetch ${BATCH_CALLS} from own_priced`);
    for (const call of rows) {
      const values = valuesOf(SKU_FIELDS, (field) => call[field as (typeof SKU_FIELDS)[number]]);
      const key = skuKey({ day: dayOf(call.called_at, query.timeZone), values });
      const { totalUsd } = pricer.price(factsOf(call), call.called_at.getTime(), call.tenant_id);
      const { calls, tokens, listUsd } = listed.get(key) ?? { calls: 0n, tokens: 0n, listUsd: 0n };
      listed.set(key, {
        calls: calls + 1n,
        tokens: tokens + BigInt((call.prompt_tokens ?? 0) + (call.completion_tokens ?? 0)),
        listUsd: listUsd === null || totalUsd === null ? null : listUsd + totalUsd,
      });
    }
    more = rows.length === BATCH_CALLS;
  }
  await db.query("close own_priced");
  return listed;
}

/** Calls with no price are left out, unless a charge covers them. */
export async function usageOf(books: Books, query: UsageQuery, pricer: RulePricer): Promise<Usage[]> {
  const covering = query.charges.filter(({ covers }) => covers !== null);
  const fields = [...new Set<BookField>([...SKU_FIELDS, ...covering.flatMap(fieldsOfCharge)])];
  const all = await (query.stored ? closedSums : openSums)(books, query, fields);
  const listed = all.some(hasOwnPrice) ? await listPrices(books, query, pricer) : null;
  const covers = covering.map((charge) => matcher(charge, charge.covers));
  const isCovered = (sums: Sums): boolean => covers.some((matches) => matches(sums));
  const kept = all.filter((sums) => sums.values.cost_source !== null || isCovered(sums));
  return grouped(kept, (sums) => [skuKey(sums), isCovered(sums)]).flatMap((same) => {
    const [first] = same;
    const calls = sumOf(same, (sums) => sums.calls);
    const tokens = sumOf(same, (sums) => sums.tokens);
    const costUsd = sumOf(same, (sums) => sums.costUsd);
    if (calls <= 0n) return [];
    let listUsd = first.values.cost_source === null ? null : costUsd;
    if (hasOwnPrice(first)) {
      // The calls that were priced again may be more than these, as when some came after the close.
      const found = listed?.get(skuKey(first));
      const [part, whole] = found?.tokens ? [tokens, found.tokens] : [calls, found?.calls ?? 1n];
      listUsd = found?.listUsd == null ? null : (found.listUsd * part) / whole;
    }
    return { ...first, calls, tokens, costUsd, listUsd, isCovered: isCovered(first) };
  });
}
