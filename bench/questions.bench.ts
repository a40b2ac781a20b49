// What the overview and Explore load, reports by team, an explanation, advice and unit costs, at 1 million calls and at
// 10 million. A fifth of the calls are one tenant's, whose endpoint and one of whose tags are unique to each request.
// Without --full the ledgers are a fortieth of that, and the figures are only reported. Filling takes long, so
// --keep DIR leaves the ledgers there for the next run, and --only TEXT asks just the questions with that in their names.
import { parseArgs } from "node:util";
import { addDays, dayOf, firstDayOf } from "../src/platform/calendar.ts";
import { fillLedger, USERS } from "./support/fill.ts";
import { elapsedMs, FULL, median, report, target } from "./support/measure.ts";
import { type BenchServer, type Rig, withRig } from "./support/rig.ts";

const { keep, only = "" } = parseArgs({
  options: {
    keep: { type: "string" },
    only: { type: "string" },
    full: { type: "boolean" },
    profile: { type: "boolean" },
  },
}).values;

const SCALE = FULL ? 1 : 1 / 40;
const [SMALL, LARGE] = [1_000_000 * SCALE, 10_000_000 * SCALE];
/** Sessions grow more slowly than calls, or reading every call would meet their target too. */
const SESSIONS = 100_000 * SCALE;
const SESSIONS_RATIO = 3;
const RUNS = FULL ? 7 : 3;
const TEAMS = 50;

const judge: typeof target = (name, value, bound) => (FULL ? target(name, value, bound) : report(name, value));

const COLUMNS = {
  tenant_id: "case when project < 4 then 'noisy' else 'quiet' end",
  endpoint: "case when project < 4 then '/orders/' || n / 2 else '/chat' end",
  tags: `('{"squad":"squad-' || project / 2 || case when project < 4 then '","order":"' || n / 2 else '' end || '"}')::jsonb`,
  service: "'service-' || project % 4",
  service_version: "to_char(at, 'IYYY.IW')",
  feature: "'feature-' || project % 8",
  agent_name: "'agent-' || project % 5",
  task_id: "case when project % 2 = 0 then 'task-' || session end",
  doubts: `case when n % 100 = 0 then '{"no_cache_counts":[]}'::jsonb end`,
};

const USAGE = "/api/v1/usage";

function lastDays(count: number, zone: string): string {
  const today = dayOf(Date.now(), zone);
  return `from=${addDays(today, 1 - count)}&to=${today}&time_zone=${zone}`;
}

/** The requests of the two pages as they open, and of Explore's other usual groupings. */
function pagesIn(zone: string): [string, string][] {
  const period = lastDays(30, zone);
  const by = (fields: string, limit: number): string =>
    `${USAGE}/breakdown?group_by=${fields}&limit=${limit}&${period}`;
  return Object.entries({
    "top models": by("model", 6),
    "top projects": by("project_id", 6),
    "top users": by("user_id", 6),
    findings: `${by("findings", 100)}&not_null=findings`,
    sources: `/api/v1/sources?${period}`,
    "this month": `${USAGE}/comparison?period=month&time_zone=${zone}`,
    trend: `${USAGE}/trends?days=30&time_zone=${zone}`,
    forecast: `${USAGE}/forecast?time_zone=${zone}`,
    efficiency: `${USAGE}/efficiency?latest_tasks=5000&${period}`,
    "Explore by feature": by("feature", 50),
    "Explore's chart": `${USAGE}/stacked?group_by=project_id&${period}`,
    "Explore's comparison": `${USAGE}/changes?group_by=project_id&limit=50&${period}`,
    "explanation of a week": `${USAGE}/explain?${lastDays(7, zone)}`,
  }).map(([name, path]) => [`${name} in ${zone}`, path]);
}

const MONTH = lastDays(30, "UTC");
const LAST_MONTH = firstDayOf("month", dayOf(Date.now(), "UTC"), -1).slice(0, 7);

const FLAT: [string, string][] = [
  ...pagesIn("UTC"),
  ...pagesIn("Asia/Kolkata"),
  ...Object.entries({
    "30-day summary": `${USAGE}/summary?${MONTH}`,
    "one user's week": `${USAGE}/summary?user_id=user-17&${lastDays(7, "UTC")}`,
    "latest call": `${USAGE}/events?limit=1`,
    "list of tenants": `${USAGE}/breakdown?group_by=tenant_id`,
    "data health": `${USAGE}/data-health?${MONTH}`,
    "the quiet tenant by endpoint": `${USAGE}/breakdown?group_by=endpoint&tenant_id=quiet&${MONTH}`,
    "the noisy tenant by feature": `${USAGE}/breakdown?group_by=feature&tenant_id=noisy&${MONTH}`,
    "by a span's own tag": `${USAGE}/breakdown?group_by=tag.squad&${MONTH}`,
    "by a mapped team": `${USAGE}/breakdown?group_by=tag.team&${MONTH}`,
    "statement by a mapped team": `/api/v1/periods/${LAST_MONTH}/statement?group_by=tag.team`,
    advice: `/api/v1/advice?${MONTH}`,
  }),
];

const BY_SESSION = Object.entries({
  "unit costs": `${USAGE}/unit-costs?limit=15&${MONTH}`,
  "Explore by session": `${USAGE}/breakdown?group_by=session_id&limit=50&${MONTH}`,
});

async function fillUnlessKept(rig: Rig, url: string, calls: number, sessions: number): Promise<void> {
  const empty = await rig.serve(url);
  if ((await empty.get(`${USAGE}/breakdown?group_by=tenant_id`)).total.calls > 0) return void (await empty.stop());
  const teams = Array.from({ length: USERS }, (_, user) => `user-${user},team-${user % TEAMS}`);
  const body = ["user_id,team", ...teams].join("\n");
  const reply = await fetch(`${empty.url}/api/v1/mappings`, { method: "POST", body });
  if (!reply.ok) throw new Error(`The mappings were refused: ${await reply.text()}`);
  await empty.stop();
  const ms = await elapsedMs(async () => fillLedger(await rig.open(url), calls, { sessions, columns: COLUMNS }));
  report(`filling ${calls.toLocaleString("en-US")} calls`, ms / 1000, "s");
}

async function ledgerOf(rig: Rig, calls: number, sessions: number): Promise<BenchServer> {
  const url = await rig.newDatabase();
  await fillUnlessKept(rig, url, calls, sessions);
  const server = await rig.serve(url);
  const { rows, total } = await server.get(`${USAGE}/breakdown?group_by=tag.team`);
  if (rows.length !== TEAMS || total.calls !== calls)
    throw new Error(`${rows.length} teams have ${total.calls} calls.`);
  return server;
}

/** The servers take turns, so that a busy spell of the machine falls on both. The first run only warms them. */
async function compare(servers: readonly BenchServer[], name: string, path: string, atMost: number): Promise<void> {
  if (!name.includes(only)) return;
  const times = servers.map((): number[] => []);
  for (let run = 0; run <= RUNS; run += 1) {
    for (const [index, server] of servers.entries()) times[index]?.push(await elapsedMs(() => server.get(path)));
  }
  const [smallMs = 0, largeMs = 0] = times.map((each) => median(each.slice(1)));
  judge(`${name}, ${Math.round(largeMs)} ms over ${Math.round(smallMs)} ms`, largeMs / smallMs, { atMost });
}

await withRig(async (rig) => {
  const servers = await Promise.all([ledgerOf(rig, SMALL, SESSIONS), ledgerOf(rig, LARGE, SESSIONS * SESSIONS_RATIO)]);
  for (const [name, path] of FLAT) await compare(servers, name, path, 2);
  for (const [name, path] of BY_SESSION) await compare(servers, name, path, SESSIONS_RATIO);
}, keep);
