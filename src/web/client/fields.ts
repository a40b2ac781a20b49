/** What calls can be filtered and grouped by, in the order of the menus. */
export const FIELD_LABELS: Readonly<Record<string, string>> = {
  project_id: "Project",
  model: "Model",
  provider: "Provider",
  user_id: "User",
  session_id: "Session",
  request_id: "Request",
  agent_name: "Agent",
  feature: "Feature",
  service: "Service",
  environment: "Environment",
  endpoint: "Endpoint",
  operation: "Operation",
  task_type: "Task type",
  task_id: "Task",
  job_type: "Job type",
  node: "Node",
  sprint_id: "Sprint",
  agent_id: "Agent instance",
  actor_type: "Actor type",
  actor_id: "Actor",
  requested_model: "Requested model",
  tier: "Tier",
  service_tier: "Service tier",
  call_kind: "Call kind",
  status: "Status",
  error_type: "Error type",
  cost_source: "Cost source",
  usage: "Usage",
  trace_id: "Trace",
  response_id: "Response",
};

export const TIME_LABELS: Readonly<Record<string, string>> = { hour: "Hour", day: "Day", week: "Week", month: "Month" };

const LABELS = new Map(Object.entries({ ...FIELD_LABELS, ...TIME_LABELS, tenant_id: "Tenant" }));

export const isTag = (name: string): boolean => /^tag\../.test(name);

export const isFilterField = (name: string): boolean => Object.hasOwn(FIELD_LABELS, name) || isTag(name);

export const labelOf = (field: string): string => LABELS.get(field) ?? (isTag(field) ? `Tag ${field.slice(4)}` : field);

/** For the middle of a sentence. A tag's key keeps its case. */
export const nounOf = (field: string): string => labelOf(field).replace(/^./, (first) => first.toLowerCase());

export const describeScope = (scope: Readonly<Record<string, string | null>>): string =>
  Object.entries(scope)
    .map(([field, value]) => (value === null ? `No ${nounOf(field)}` : `${labelOf(field)} ${value}`))
    .join(" · ");
