// Keeps a tenant's totals of a day small, by letting the fields with too many values overflow.

import type { Database, Queryable, Transaction } from "../../platform/postgres/database.ts";
import { holdFold } from "../hold.ts";
import { groupingByHash } from "../projection.ts";
import { add, totalsOfTotals } from "./additions.ts";
import { BOUNDED_FIELDS, TOO_MANY } from "./overflow.ts";
import { DEFERRED_ROLLUPS, MODEL_ROLLUP, OWNER_ROLLUP, ROLLUPS, SOURCE_ROLLUP, SUMS } from "./tables.ts";
import { ALL, openGaps } from "./tag-gaps.ts";
import { HORIZON, TAG_DIMENSIONS } from "./tag-totals.ts";

/** For one tenant and day. Projects have more room, since statements are by project unless told otherwise. */
export const VALUES_MAX = 500;
const PROJECTS_MAX = 2_000;
/** Fields with few values each can still make a row for every call between them. */
export const ROWS_MAX = 20_000;
/** Values are counted each time a day has gained this many rows, so the limits can be passed by as many. */
const NEW_ROWS_MAX = 250;

/** A day in UTC and a tenant, as the values of a statement. */
type TenantDay = [day: Date, tenantId: string];

const WITHIN = "bucket >= $1 and bucket < $1::timestamptz + interval '24 hours' and tenant_id = $2";

/** Each field is counted in the first of these that has it. */
const COUNTED_IN = [MODEL_ROLLUP, OWNER_ROLLUP, SOURCE_ROLLUP].map(({ table, dimensions }, place, all) => ({
  table,
  fields: BOUNDED_FIELDS.filter(
    (field) => dimensions.includes(field) && all.findIndex((other) => other.dimensions.includes(field)) === place,
  ),
}));

/** Merges the rows that differ only in these fields. */
async function overflow(tx: Transaction, tenantDay: TenantDay, fields: readonly string[]): Promise<void> {
  await tx.query(
    `insert into rollup_overflows as kept (day, tenant_id, fields) values ($1, $2, $3)
     on conflict (day, tenant_id) do update set fields = kept.fields || excluded.fields`,
    [...tenantDay, fields],
  );
  for (const rollup of [...ROLLUPS, ...DEFERRED_ROLLUPS]) {
    const lost = fields.filter((field) => rollup.dimensions.includes(field));
    if (lost.length === 0) continue;
    const dimensions = rollup.dimensions.map((name) =>
      lost.includes(name) ? `case when ${name} is not null then '${TOO_MANY}' end as ${name}` : name,
    );
    const moved = `moved as (
      delete from ${rollup.table} where ${WITHIN} and (${lost.map((field) => `${field} <> '${TOO_MANY}'`).join(" or ")})
      returning bucket, ${[...dimensions, ...SUMS].join(", ")})`;
    await groupingByHash(tx, () =>
      add(tx, { totals: [[rollup, totalsOfTotals(rollup, "moved")]], shared: [moved] }, tenantDay),
    );
  }
  const [day, tenantId] = tenantDay;
  if (fields.some((field) => TAG_DIMENSIONS.includes(field))) {
    await openGaps(tx, ALL, tenantId, day, new Date(day.getTime() + 1));
  }
}

/** The fields that have to overflow next for one table to be within the limits. */
async function excessOf(tx: Transaction, tenantDay: TenantDay, table: string, fields: string[]): Promise<string[]> {
  const { rows } = await tx.query<Record<string, number>>(
    `select count(*) as row_count, ${fields.map((field) => `count(distinct ${field}) as ${field}`).join(", ")}
     from ${table} where ${WITHIN}`,
    tenantDay,
  );
  const count = (name: string): number => rows[0]?.[name] ?? 0;
  const excess = fields.filter((field) => count(field) > (field === "project_id" ? PROJECTS_MAX : VALUES_MAX));
  if (excess.length > 0 || count("row_count") <= ROWS_MAX) return excess;
  return fields
    .filter((field) => count(field) > 1)
    .sort((a, b) => count(b) - count(a))
    .slice(0, 1);
}

/** Archived days stay as they are: without their calls, a field that overflowed would be lost. */
const GROWN = `rollup_growth where new_rows > ${NEW_ROWS_MAX} and day >= ${HORIZON}`;

/** Brings the newest grown day from `since` on within the limits, and gives whether there was one. */
async function boundOneDay(tx: Transaction, since: Date | "-infinity"): Promise<boolean> {
  const { rows } = await tx.query<{ day: Date; tenant_id: string }>(
    `select day, tenant_id from ${GROWN} and day >= $1 order by day desc limit 1`,
    [since],
  );
  if (!rows[0]) return false;
  const tenantDay: TenantDay = [rows[0].day, rows[0].tenant_id];
  for (const { table, fields } of COUNTED_IN) {
    for (;;) {
      const excess = await excessOf(tx, tenantDay, table, fields);
      if (excess.length === 0) break;
      await overflow(tx, tenantDay, excess);
    }
  }
  await tx.query("delete from rollup_growth where day = $1 and tenant_id = $2", tenantDay);
  return true;
}

/** Bounds the days from `since` on, up to so many of them. Folds must be held back. */
export async function boundDays(tx: Transaction, since: Date | "-infinity", daysMax = Infinity): Promise<void> {
  for (let done = 0; done < daysMax && (await boundOneDay(tx, since)); done += 1);
}

const hasGrown = async (db: Queryable): Promise<boolean> =>
  Boolean((await db.query(`select from ${GROWN} limit 1`)).rowCount);

/** Bounds what the fold has left, as after an upgrade: a day to a transaction, so that folds get their turns. */
export async function tendBounds(db: Database, signal?: AbortSignal): Promise<void> {
  while (!signal?.aborted && (await hasGrown(db))) {
    await db.transaction(async (tx) => {
      await holdFold(tx);
      await boundOneDay(tx, "-infinity");
    }, "begin; set local jit = off");
  }
}
