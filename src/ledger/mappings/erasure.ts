// A call that loses its user would lose the tags that were mapped from them. So those are first made its own.

import { MAPPED_FIELDS } from "../../model/mapped-fields.ts";
import type { Queryable, Transaction } from "../../platform/postgres/database.ts";
import { type Identity, isPersonal, type KeptTags } from "../erase/identity.ts";
import type { Projection } from "../projection.ts";
import { changeMappings } from "./change.ts";
import { EVERY_TENANT } from "./tags.ts";

interface Mapping {
  readonly tenant_id: string;
  readonly field: string;
  readonly owner: string;
  readonly tag: string;
  readonly value: string;
  readonly rank: number;
  readonly start_ms: number;
  readonly end_ms: number;
}

/** Columns of an HR file that say who someone is, and not where their spend belongs. */
const PERSONAL_TAG =
  /^(?:(?:first|last|full|given|family|display|user|sur)[-_]?)?name$|mail|phone|^(?:employee|staff|person)[-_]?(?:id|no|number|name)?$/i;

const THEIRS = "owner = $1 and field in ('user_id', 'actor_id') and ($2::text is null or tenant_id in ('', $2))";

/** The user's mapped values, and whether each would give the user away. */
async function valuesOf(db: Queryable, { userId, tenantId }: Identity) {
  const { rows } = await db.query<{ tag: string; value: string; is_shared: boolean }>(
    `select distinct tag, value, exists (
       select from mappings other
       where (other.tag, other.value) = (own.tag, own.value) and other.owner <> $1 and other.replaced_by is null) as is_shared
     from mappings own where ${THEIRS}`,
    [userId, tenantId],
  );
  return rows.map((row) => ({
    ...row,
    givesAway: PERSONAL_TAG.test(row.tag) || (!row.is_shared && isPersonal(`tag.${row.tag}`, row.value, userId)),
  }));
}

/** Gives the way to find the tags that one of the user's calls has from the user's mappings, and is to keep. */
export async function keptTagsOf(db: Queryable, identity: Identity): Promise<KeptTags> {
  const values = await valuesOf(db, identity);
  const dropped = new Set(values.filter(({ givesAway }) => givesAway).map(({ tag, value }) => `${tag}\0${value}`));
  // Others' mappings are read too, since one of them may be what wins on a call.
  const { rows } = await db.query<Mapping>(
    `select tenant_id, field, owner, tag, value, rank,
       1000 * date_part('epoch', starts_at) as start_ms, 1000 * date_part('epoch', ends_at) as end_ms
     from mappings where replaced_by is null and tag = any($1) and ($2::text is null or tenant_id in ('', $2))`,
    [values.map(({ tag }) => tag), identity.tenantId],
  );
  const byOwner = new Map<string, Mapping[]>();
  for (const row of rows) {
    const key = `${row.field}\0${row.owner}`;
    if (!byOwner.get(key)?.push(row)) byOwner.set(key, [row]);
  }
  return (call) => {
    const atMs = call.called_at.getTime();
    const fitting = MAPPED_FIELDS.flatMap((field) => (call[field] && byOwner.get(`${field}\0${call[field]}`)) || [])
      .filter(({ tenant_id }) => tenant_id === EVERY_TENANT || tenant_id === call.tenant_id)
      .filter(({ start_ms, end_ms, tag }) => start_ms <= atMs && atMs < end_ms && !Object.hasOwn(call.tags ?? {}, tag));
    const winners = new Map(fitting.sort((a, b) => b.rank - a.rank).map((mapping) => [mapping.tag, mapping]));
    const kept = [...winners.values()].filter(
      ({ owner, field, tag, value }) =>
        owner === identity.userId && (field === "user_id" || field === "actor_id") && !dropped.has(`${tag}\0${value}`),
    );
    return Object.fromEntries(kept.map(({ tag, value }) => [tag, value]));
  };
}

/**
 * Deletes the user's mappings, replaced ones too, once their calls have lost the id. When the user is erased from one
 * tenant, a mapping for every tenant stays if another has calls by that id. Writers and folds must be held back.
 */
export async function eraseFromMappings(tx: Transaction, projections: readonly Projection[], identity: Identity) {
  const { userId, tenantId } = identity;
  const values = await valuesOf(tx, identity);
  if (values.length === 0) return;
  const tags = [...new Set(values.map(({ tag }) => tag))];
  const owners = new Map((["user_id", "actor_id"] as const).map((field) => [field, [userId]]));
  // No call moves, so the stretch of time is empty.
  const never = new Date(0);
  await changeMappings(tx, projections, { tags, tenantId, owners, start: never, end: never }, async () => {
    // It is asked apart, because on Citus a delete from a local table with a subquery on calls removed no row.
    const mayStay = `select from mappings where ${THEIRS} and field = 'actor_id' and tenant_id = '' and $2 is not null`;
    const isActor =
      (await tx.query(mayStay, [userId, tenantId])).rowCount !== 0 &&
      (await tx.query("select from calls where actor_id = $1 limit 1", [userId])).rowCount !== 0;
    await tx.query(
      `delete from mappings where ${THEIRS} and (tenant_id <> '' or $2 is null or not (
         exists (select from rollup_users_daily where user_id = $1 and tenant_id <> $2)
         or (field = 'actor_id' and $3)))`,
      [userId, tenantId, isActor],
    );
  });
  const gone = values.filter(({ givesAway, is_shared }) => givesAway && !is_shared);
  const isGone =
    "(tag, value) in (select * from unnest($1::text[], $2::text[])) and ($3::text is null or tenant_id = $3)";
  await tx.query(
    `with forgotten as (delete from tag_values where ${isGone})
     delete from rollup_tags where tag = any($1) and ${isGone} and bucket < (select horizon from retention)`,
    [gone.map(({ tag }) => tag), gone.map(({ value }) => value), tenantId],
  );
}
