/**
 * All that a customer may group and filter by. A new field of calls is closed to customers until it is listed here.
 * Left out are the fields that say how a call was priced or bought (`provider`, `tier`, `region`, `cost_source`,
 * `findings`), those that describe the platform's own systems, and tags, which mappings fill from finance's records.
 */
export const CUSTOMER_FIELDS = [
  "project_id",
  "user_id",
  "session_id",
  "feature",
  "agent_name",
  "model",
  "call_kind",
  "status",
] as const;

export type CustomerField = (typeof CUSTOMER_FIELDS)[number];
