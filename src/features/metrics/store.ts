import type { Queryable } from "../../platform/postgres/database.ts";
import { type MetricsConfig, metricsConfig } from "./config.ts";
import { addTotals, type LabelSet, roomsOf } from "./label-sets.ts";
import { OVERFLOW } from "./labels.ts";
import type { Amounts } from "./measures.ts";
import { layoutOf, type NamedSet, type SheetName } from "./sheets.ts";

type Texts = Record<string, string>;

const ROWS_PER_STATEMENT = 5_000;
const DEFAULTS = metricsConfig.parse({});

function readAmounts(stored: Texts = {}): Amounts {
  const amounts: Amounts = new Map();
  for (const [name, amount] of Object.entries(stored)) amounts.set(name, BigInt(amount));
  return amounts;
}

const writeAmounts = (amounts: Amounts): Texts =>
  Object.fromEntries([...amounts].map(([name, amount]) => [name, String(amount)]));

/** An earlier release stored fewer keys. */
const readSettings = (stored: Partial<MetricsConfig> | null | undefined): MetricsConfig | null =>
  stored ? { ...DEFAULTS, ...stored } : null;

export async function storedSettings(db: Queryable): Promise<MetricsConfig | null> {
  const { rows } = await db.query<{ settings: MetricsConfig | null }>("select settings from metric_settings");
  return readSettings(rows[0]?.settings);
}

export async function saveSettings(db: Queryable, settings: MetricsConfig): Promise<void> {
  await db.query("update metric_settings set settings = $1", [JSON.stringify(settings)]);
}

interface StoredTotals {
  readonly added?: Texts;
  readonly reversed?: Texts;
  readonly archived?: Texts;
}

interface StoredLabelSet extends SheetName, StoredTotals, Pick<LabelSet, "id" | "kind" | "holder" | "sweep"> {
  readonly labels: Texts;
  readonly moved_at: Date | string;
}

const totalsOf = (row: StoredTotals) => ({
  added: readAmounts(row.added),
  reversed: readAmounts(row.reversed),
  archived: readAmounts(row.archived),
});

function namedSetOf(row: StoredLabelSet, settings: MetricsConfig): NamedSet {
  const { family, audience, id, kind, holder, sweep } = row;
  const { labels, onlyTenant } = layoutOf(settings, row);
  const values = labels.map((label) => (label === "tenant" ? onlyTenant : null) ?? row.labels[label] ?? "");
  return [
    { family, audience },
    { id, values, kind, holder, sweep, movedAt: new Date(row.moved_at), ...totalsOf(row) },
  ];
}

/** Null stands for every sheet. */
function whereNamed(names: readonly SheetName[] | null): [string, unknown[]] {
  if (!names) return ["true", []];
  return [
    "(family, audience) in (select * from unnest($1::text[], $2::text[]))",
    [names.map(({ family }) => family), names.map(({ audience }) => audience)],
  ];
}

async function load(db: Queryable, columns: string, settings: MetricsConfig, names: readonly SheetName[] | null) {
  const [condition, values] = whereNamed(names);
  const sql = `select ${columns} from metric_label_sets where ${condition} order by id`;
  return (await db.query<StoredLabelSet>(sql, values)).rows.map((row) => namedSetOf(row, settings));
}

/** The label sets of these sheets or of all, with the values of the labels in `settings`. */
export const loadSets = (db: Queryable, settings: MetricsConfig, names: readonly SheetName[] | null) =>
  load(db, "*", settings, names);

/** The same with every total at zero, which is much less to read. What is posted to them goes to `addToSets`. */
export const loadEmptySets = (db: Queryable, settings: MetricsConfig, names: readonly SheetName[] | null) =>
  load(db, "family, audience, id, kind, holder, sweep, moved_at, labels", settings, names);

/** The label sets of one audience. One statement reads them with the settings, so that the two agree. */
export async function loadCounters(
  db: Queryable,
  fallback: MetricsConfig,
  audience: string,
): Promise<{ settings: MetricsConfig; sets: NamedSet[] }> {
  const { rows } = await db.query<{ settings: MetricsConfig | null; sets: StoredLabelSet[] | null }>(
    `select settings, (
       select json_agg(s order by id) from metric_label_sets s where family in ('calls', 'errors') and audience = $1
     ) as sets from metric_settings`,
    [audience],
  );
  const settings = readSettings(rows[0]?.settings) ?? fallback;
  return { settings, sets: (rows[0]?.sets ?? []).map((row) => namedSetOf(row, settings)) };
}

export async function saveSets(db: Queryable, settings: MetricsConfig, sets: readonly NamedSet[]): Promise<void> {
  for (let start = 0; start < sets.length; start += ROWS_PER_STATEMENT) {
    const rows = sets.slice(start, start + ROWS_PER_STATEMENT).map(([name, set]) => ({
      ...name,
      id: set.id,
      kind: set.kind,
      holder: set.holder,
      sweep: set.sweep,
      moved_at: set.movedAt,
      labels: Object.fromEntries(layoutOf(settings, name).labels.map((label, index) => [label, set.values[index]])),
      added: writeAmounts(set.added),
      reversed: writeAmounts(set.reversed),
      archived: writeAmounts(set.archived),
    }));
    await db.query(
      `insert into metric_label_sets select * from jsonb_populate_recordset(null::metric_label_sets, $1)
       on conflict (family, audience, id) do update
       set added = excluded.added, reversed = excluded.reversed, archived = excluded.archived, moved_at = excluded.moved_at`,
      [JSON.stringify(rows)],
    );
  }
}

/** Adds the totals of these sets to the stored ones. The caller holds the fold. */
export async function addToSets(db: Queryable, settings: MetricsConfig, sets: readonly NamedSet[]): Promise<void> {
  const { rows } = await db.query<StoredTotals & { position: number }>(
    `select position, added, reversed, archived
     from unnest($1::text[], $2::text[], $3::int[]) with ordinality as wanted (family, audience, id, position)
     join metric_label_sets using (family, audience, id)`,
    [sets.map(([name]) => name.family), sets.map(([name]) => name.audience), sets.map(([, set]) => set.id)],
  );
  for (const row of rows) {
    const set = sets[row.position - 1]?.[1];
    if (set) addTotals(set, totalsOf(row));
  }
  await saveSets(db, settings, sets);
}

/** Puts these sets in the place of all that the sheets had. */
export async function replaceSets(
  db: Queryable,
  settings: MetricsConfig,
  names: readonly SheetName[] | null,
  sets: readonly NamedSet[],
): Promise<void> {
  const [condition, values] = whereNamed(names);
  await db.query(`delete from metric_label_sets where ${condition}`, values);
  await saveSets(db, settings, sets);
}

/** The sheets that are short of room, or in which something overflows, and that have sets to spare. */
export async function crowdedSheets(db: Queryable, settings: MetricsConfig, cutoff: Date): Promise<SheetName[]> {
  const { rows } = await db.query<SheetName>(
    `select family, audience from metric_label_sets where audience <> $3 group by family, audience
     having bool_or(kind <> 'idle' and moved_at < $1)
       and (count(*) >= $2 or bool_or(kind <> 'idle' and moved_at >= $1 and strpos(labels::text, $3) > 0))`,
    [cutoff, roomsOf(settings.label_sets_max).exactForAnyone, OVERFLOW],
  );
  return rows;
}
