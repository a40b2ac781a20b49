import type { Call } from "../model/call.ts";
import { NAMES_VERSION, type Names, namesOf, SPELLED_FIELDS, type SpelledField } from "../model/names.ts";
import type { Database, Queryable, Transaction } from "../platform/postgres/database.ts";
import { holdWritersAndFold } from "./hold.ts";
import type { Projection } from "./projection.ts";
import { TOO_MANY } from "./rollups/overflow.ts";

// Calls and their totals keep models and providers as spelled. SQL finds the canonical names in the table `spellings`,
// which is filled from here, so that the rules exist only in TypeScript.

type Spelled = Pick<Call, SpelledField>;

const KNOWN_MAX = 10_000;
const PAGE_SPELLINGS = 5_000;
const DIFFERENCES_MAX = 10;

const COLUMNS = ["field", "spelling", "canonical", "short_spelling", "short_canonical"] as const;

// In order, so that two writers with the same new spellings cannot each wait for the other.
const INSERT = `insert into spellings (${COLUMNS.join(", ")})
  select * from unnest(${COLUMNS.map((_, index) => `$${index + 1}::text[]`).join(", ")}) order by 1, 2`;

const valuesOf = (names: readonly Names[]): string[][] => COLUMNS.map((column) => names.map((row) => row[column]));

/** Joins the row of `spellings` for a column, under the name `alias`. */
export const joinSpelling = (field: SpelledField, column: string, alias: string): string =>
  `left join spellings ${alias} on ${alias}.field = '${field}' and ${alias}.spelling = ${column}`;

/** Stores the names of new spellings. It remembers the old ones, so that nearly every batch costs no statement. */
export class SpellingWriter {
  readonly #known = { model: new Set<string>(), provider: new Set<string>() };

  /** Call it in the transaction that writes the calls. */
  async add(tx: Queryable, calls: readonly Spelled[]): Promise<void> {
    for (const field of SPELLED_FIELDS) {
      const known = this.#known[field];
      const unknown = new Set<string>();
      for (const { [field]: spelling } of calls) if (spelling !== null && !known.has(spelling)) unknown.add(spelling);
      if (unknown.size === 0) continue;
      const { rows } = await tx.query<{ spelling: string }>(
        `${INSERT} on conflict do nothing returning spelling`,
        valuesOf([...unknown].map((spelling) => namesOf(field, spelling))),
      );
      // This transaction may yet roll back, so a spelling that it added is known only once another batch finds it.
      for (const { spelling } of rows) unknown.delete(spelling);
      for (const spelling of unknown) {
        if (known.size >= KNOWN_MAX) known.clear();
        known.add(spelling);
      }
    }
  }
}

/** The rollup has the spellings of archived calls too, and is far smaller than the calls. */
const IN_USE = `
  select field, spelling
  from (select model, provider from rollup_models_daily union select model, provider from unfolded) pairs,
    lateral (values ('model', model), ('provider', provider)) spelled (field, spelling)
  where spelling <> '${TOO_MANY}'`;

/** Works out the names of every spelling again. Writers and folds must be held back. */
export async function rebuildSpellings(tx: Transaction): Promise<void> {
  await tx.query(`declare spelled no scroll cursor for ${IN_USE} union select field, spelling from spellings`);
  for (let more = true; more; ) {
    const { rows } = await tx.query<Pick<Names, "field" | "spelling">>(`fetch ${PAGE_SPELLINGS} from spelled`);
    await tx.query(
      `${INSERT} on conflict (field, spelling) do update set canonical = excluded.canonical,
         short_spelling = excluded.short_spelling, short_canonical = excluded.short_canonical`,
      valuesOf(rows.map(({ field, spelling }) => namesOf(field, spelling))),
    );
    more = rows.length === PAGE_SPELLINGS;
  }
  await tx.query("close spelled");
}

/** Gives one sentence for each of the first few spellings that calls have and the table lacks. */
export async function verifySpellings(tx: Transaction): Promise<string[]> {
  const { rows } = await tx.query<Pick<Names, "field" | "spelling">>(
    `${IN_USE} except select field, spelling from spellings order by 1, 2 limit ${DIFFERENCES_MAX}`,
  );
  return rows.map(({ field, spelling }) => `The ${field} ${JSON.stringify(spelling)} has no canonical name.`);
}

async function isOutdated(db: Queryable): Promise<boolean> {
  return Boolean((await db.query("select from spellings_version where version < $1", [NAMES_VERSION])).rowCount);
}

/** After an upgrade or a restore, brings the stored names and all that is kept by them up to this code's rules. */
export async function renewSpellings(db: Database, projections: readonly Projection[]): Promise<void> {
  if (!(await isOutdated(db))) return;
  await db.transaction(async (tx) => {
    await holdWritersAndFold(tx);
    // Of the replicas that start together, the first does the work.
    if (!(await isOutdated(tx))) return;
    await rebuildSpellings(tx);
    for (const projection of projections) await projection.rename?.(tx);
    await tx.query("update spellings_version set version = $1", [NAMES_VERSION]);
  });
}
