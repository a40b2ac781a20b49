import pg from "pg";
import { tagSql } from "../../ledger/mappings/tags.ts";
import type { Call } from "../../model/call.ts";
import { OWNER_FIELDS, type OwnerField } from "../../model/owners.ts";

/** An owner field is a label under its own name, unless it has another here. Null means that it is no label. */
const OWNER_LABELS: Partial<Record<OwnerField, string | null>> = {
  tenant_id: "tenant",
  project_id: "project",
  user_id: "user",
  session_id: "session",
  agent_name: "agent",
  sprint_id: "sprint",
  actor_id: "actor",
  // Nearly every call has its own value of these.
  task_id: null,
  request_id: null,
};

const OTHER_LABELS = ["provider", "model", "tier", "service_tier", "call_kind", "cost_source"] as const;

/** The labels that can be configured, and the column of a call that each one shows. */
const COLUMNS: Readonly<Record<string, keyof Call>> = Object.fromEntries([
  ...OWNER_FIELDS.filter((field) => OWNER_LABELS[field] !== null).map((field) => [OWNER_LABELS[field] ?? field, field]),
  ...OTHER_LABELS.map((column) => [column, column]),
]);

const TAG_PREFIX = "tag.";

export const FIELD_LABELS = Object.keys(COLUMNS);
export const DEFAULT_LABELS = ["tenant", "project", "service", "provider", "model", "operation"];

/** Stands for every value that found no room under the caps. */
export const OVERFLOW = "__overflow__";

/** Stands for the values that label sets lost when they were swept. */
export const IDLE = "__idle__";

/** Stands for all values of a label by which lean histograms are not split. */
export const ALL_VALUES = "__all__";

/** Errors by type have this label after the configured ones. */
export const ERROR_LABEL = "error_type";

/** The labels that say what was called and from where. They are kept when the others give way. */
export const LASTING_LABELS = ["service", "environment", "provider", "model", ERROR_LABEL];

export const isLabel = (label: string): boolean =>
  Object.hasOwn(COLUMNS, label) || (label.startsWith(TAG_PREFIX) && label.length > TAG_PREFIX.length);

/** The name in Prometheus, where `tag.cost-centre` has to be `tag_cost_centre`. */
export const exposedName = (label: string): string => label.replace(/\W/g, "_");

const valueSql = (label: string): string => COLUMNS[label] ?? tagSql(pg.escapeLiteral(label.slice(TAG_PREFIX.length)));

/** The values of these labels on a row of `calls` or of the journal. As in Prometheus, a missing one is empty. */
export const labelValuesSql = (labels: readonly string[]): string =>
  `array[${labels.map((label) => `coalesce(${valueSql(label)}, '') collate "C"`).join(", ")}]`;
