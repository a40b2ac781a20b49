import { TENANT_RANK_MIN } from "../../ledger/mappings/tags.ts";
import type { MappedField } from "../../model/mapped-fields.ts";
import { leftOutCalls } from "../../model/unpriced.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import type { Answer } from "../../platform/schemas.ts";
import { TAG_PREFIX } from "../../query/fields.ts";
import { offsetOf, type Page, paginationOf } from "../../query/listing.ts";
import { narrowed, type Selection } from "../../query/selection.ts";
import { totalsBy } from "../../query/totals.ts";
import type { mappingListSchema, mappingSchema, unmappedSchema } from "./answers.ts";

const USUAL_TAG = "team";

/** The tags that mappings can give a tenant's calls, or any call. */
export async function mappedTags(db: Queryable, tenantId: string | null): Promise<string[]> {
  const { rows } = await db.query<{ tag: string }>(
    `select tag from mapping_lookups l where $1::text is null
       or exists (select from mappings m where m.tag = l.tag and replaced_by is null and tenant_id in ('', $1))
     order by tag`,
    [tenantId],
  );
  return rows.map(({ tag }) => tag);
}

export interface MappingFilter extends Page {
  readonly field?: MappedField | undefined;
  readonly owner?: string | undefined;
  readonly tag?: string | undefined;
  readonly value?: string | undefined;
}

/** Mappings that hold in every tenant name other tenants' owners too, so only the platform sees them. */
export async function listMappings(
  db: Queryable,
  { tenantId, seesShared }: { readonly tenantId: string | null; readonly seesShared: boolean },
  filter: MappingFilter,
): Promise<Omit<Answer<typeof mappingListSchema>, "time_zone">> {
  const fields = ["field", "owner", "tag", "value"] as const;
  const from = `from mappings where replaced_by is null and ($1::text is null or tenant_id = $1 or ($2 and tenant_id = ''))
    and ${fields.map((field, index) => `($${index + 3}::text is null or ${field} = $${index + 3})`).join(" and ")}`;
  const values = [tenantId, seesShared, ...fields.map((field) => filter[field] ?? null)];
  const { rows } = await db.query<Answer<typeof mappingSchema>>(
    `select nullif(tenant_id, '') as tenant_id, field, owner, tag, value, first_day as "from", last_day as until,
       rank < ${TENANT_RANK_MIN} as by_platform, import_id
     ${from} order by owner, field, tenant_id, tag, starts_at, id limit $7 offset $8`,
    [...values, filter.limit, offsetOf(filter)],
  );
  const counted = await db.query<{ total: number }>(`select count(*) as total ${from}`, values);
  return {
    tags: await mappedTags(db, tenantId),
    mappings: rows,
    pagination: paginationOf(filter, counted.rows[0]?.total ?? 0),
  };
}

/** The owners of the calls that have no value for a tag, dearest first. */
export async function unmappedSpend(
  db: Queryable,
  selection: Selection,
  asked: Page & { readonly tag?: string | undefined; readonly by: MappedField },
): Promise<Omit<Answer<typeof unmappedSchema>, "period">> {
  const { by } = asked;
  const mapped =
    asked.tag === undefined ? await mappedTags(db, selection.tenantId) : [asked.tag.replace(/^tag\.(?=.)/, "")];
  const tag = mapped.includes(USUAL_TAG) ? USUAL_TAG : (mapped[0] ?? USUAL_TAG);
  const lacking = narrowed(
    { ...selection, range: { ...selection.range, flexible: true } },
    { field: `${TAG_PREFIX}${tag}`, values: [null] },
  );
  // The tag's totals tell quickly whether there is any call to look for.
  const all = await totalsBy(db, lacking, { groupBy: [] });
  const { rows, total, groups, archivedBefore } =
    all.total.calls === 0
      ? { ...all, rows: [], groups: 0 }
      : await totalsBy(db, lacking, {
          groupBy: [...new Set(["tenant_id", by] as const)],
          limit: asked.limit,
          offset: offsetOf(asked),
        });
  return {
    tag,
    by,
    total: { calls: total.calls, cost_usd: total.cost_usd, left_out_calls: leftOutCalls(total) },
    unmapped: rows.map((row) => ({
      tenant_id: row.tenant_id ?? "",
      owner: row[by] ?? null,
      calls: row.calls,
      cost_usd: row.cost_usd,
      left_out_calls: leftOutCalls(row),
    })),
    pagination: paginationOf(asked, groups),
    archived_before: archivedBefore,
  };
}
