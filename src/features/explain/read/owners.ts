import { UserError } from "../../../platform/errors.ts";
import type { Queryable } from "../../../platform/postgres/database.ts";
import type { Field } from "../../../query/fields.ts";
import { type Comparison, type Side, sideOf } from "../periods.ts";
import { CALLS_READ_MAX, hasTotals, MODEL_NAMES, type Row, rowsBy } from "./source.ts";

/** The owners that daily totals keep together. */
export const OWNERS: readonly Field[] = [
  "tenant_id",
  "project_id",
  "service",
  "feature",
  "agent_name",
  "environment",
  "job_type",
  "operation",
  "task_type",
  "node",
  "endpoint",
];

/** These tell the calls that have a cost of their own from those that do not. */
const COST_FIELDS: readonly Field[] = ["cost_source", "usage"];

/** The first of these that can be read is used. */
const GROUPINGS: readonly (readonly Field[])[] = [
  [...OWNERS, ...COST_FIELDS],
  [...OWNERS.filter((field) => field !== "endpoint"), ...COST_FIELDS],
  ["tenant_id", "project_id", "service", "feature", ...COST_FIELDS],
  ["tenant_id", "service", "feature", ...COST_FIELDS],
  ["service", "feature", ...COST_FIELDS],
  ["tenant_id", "project_id", "agent_name"],
  ["tenant_id"],
  [],
];

export interface OwnerRows extends Record<Side, Row[]> {
  /** What the rows are grouped by. */
  readonly fields: readonly Field[];
}

/** Both periods by model, and by as many owners as can be had. `calls` is how many are selected in the two. */
export async function readOwners(db: Queryable, comparison: Comparison, calls: number): Promise<OwnerRows> {
  const [earlier, later] = [sideOf(comparison, "before"), sideOf(comparison, "after")];
  const isKept = async (fields: readonly Field[]): Promise<boolean> =>
    (await hasTotals(db, earlier, fields)) && (await hasTotals(db, later, fields));
  // Under a filter that no totals have, such as a user, any grouping reads the same calls.
  const needsTotals = calls > CALLS_READ_MAX && (await isKept(MODEL_NAMES));
  for (const owners of GROUPINGS) {
    const fields = [...owners, ...MODEL_NAMES];
    const isWanted = owners.includes("endpoint") || needsTotals;
    if (calls > CALLS_READ_MAX && isWanted && !(await isKept(fields))) continue;
    const before = await rowsBy(db, earlier, fields);
    const after = before && (await rowsBy(db, later, fields));
    if (before && after) return { fields, before, after };
  }
  throw new UserError(
    "not_explainable",
    "These calls cannot be read by model: some have been archived, or they name too many models. " +
      "Leave out a filter, ask for whole UTC days, or load the archive back.",
    409,
  );
}
