import { expect, test } from "vitest";
import type { Field, GroupField } from "../../src/query/fields.ts";
import { planSources } from "../../src/query/plan.ts";

interface Case {
  name: string;
  by?: GroupField[];
  filter?: Field;
  zone?: string;
  range?: [string, string];
  /** How far the deferred totals have got. */
  counted?: string;
  want: string[];
}

const RAGGED: [string, string] = ["2026-03-01T10:07:00Z", "2026-03-05T18:30:00Z"];

test.each<Case>([
  { name: "all time", by: ["day", "operation"], want: ["totals_daily"] },
  { name: "local days", by: ["day"], zone: "Asia/Kolkata", want: ["totals_quarter_hourly"] },
  { name: "hours by model", by: ["hour", "model"], want: ["models_quarter_hourly"] },
  { name: "a feature", filter: "feature", want: ["owners_daily"] },
  { name: "users", by: ["user_id"], filter: "job_type", want: ["users_daily"] },
  { name: "a user's models", by: ["model"], filter: "user_id", want: ["calls"] },
  { name: "a tag", by: ["tag.team"], want: ["calls"] },
  { name: "a user's local days", by: ["day"], filter: "user_id", zone: "Asia/Kolkata", want: ["calls"] },
  {
    name: "ragged edges",
    range: RAGGED,
    want: ["calls", "totals_quarter_hourly", "totals_daily", "totals_quarter_hourly"],
  },
  { name: "ragged edges by user", by: ["user_id"], range: RAGGED, want: ["calls", "users_daily", "calls"] },
  { name: "sessions", by: ["session_id"], counted: "2026-03-03T10:15Z", want: ["sessions_hourly", "calls"] },
  { name: "one session", by: ["session_id"], filter: "session_id", counted: "2026-03-03T10:15Z", want: ["calls"] },
  {
    name: "ragged edges by feature",
    by: ["feature"],
    range: RAGGED,
    counted: "2026-03-05T10:15Z",
    want: ["calls", "owners_quarter_hourly", "owners_daily", "owners_quarter_hourly", "calls"],
  },
  { name: "five minutes", range: ["2026-03-01T10:01:00Z", "2026-03-01T10:06:00Z"], want: ["calls"] },
])("$name reads $want", ({ by = [], filter, zone = "UTC", range, counted, want }) => {
  const [start = null, end = null] = range?.map((time) => new Date(time)) ?? [];
  const filters = filter ? [{ field: filter, values: ["x"] }] : [];
  const sources = planSources(
    { tenantId: "acme", filters, range: { start, end }, timeZone: zone },
    by,
    counted ? { startMs: -Infinity, endMs: Date.parse(counted) } : undefined,
  );
  expect(sources.map(({ rollup }) => rollup?.table.replace("rollup_", "") ?? "calls")).toEqual(want);
  // The stretches meet end to end, and together are the whole range.
  expect([...sources.map((source) => source.range.start), end]).toEqual([
    start,
    ...sources.map((source) => source.range.end),
  ]);
});
