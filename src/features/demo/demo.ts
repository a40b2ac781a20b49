import { DAY_MS } from "../../platform/calendar.ts";
import { UserError } from "../../platform/errors.ts";
import type { Queryable } from "../../platform/postgres/database.ts";
import { pastAgentTraffic } from "./coding-agents.ts";
import { demoMappings } from "./mappings.ts";
import { BAD_RELEASE, RELEASE_DAYS_AGO, storyTraffic } from "./story.ts";
import { DEMO_ENVIRONMENT } from "./trace-builder.ts";
import { liveTraffic, pastTraffic } from "./traffic.ts";
import { DEMO_BUDGETS } from "./workloads.ts";

/** A server to send to, as any client would. */
export interface DemoTarget {
  readonly url: string;
  readonly key?: string;
}

export async function post({ url, key }: DemoTarget, path: string, body: object | string): Promise<void> {
  const [type, content] = typeof body === "string" ? ["text/csv", body] : ["application/json", JSON.stringify(body)];
  const reply = await fetch(url + path, {
    method: "POST",
    headers: { "content-type": type, ...(key !== undefined && { authorization: `Bearer ${key}` }) },
    body: content,
  });
  const text = await reply.text();
  if (!reply.ok) throw new UserError("demo_refused", `The demo's ${path} request got ${reply.status}: ${text}`);
}

/** Made-up calls must never get into real books. It gives whether the ledger is empty. */
export async function checkDemoLedger(db: Queryable): Promise<{ empty: boolean }> {
  const demo = await db.query("select 1 from calls where environment = $1 limit 1", [DEMO_ENVIRONMENT]);
  if (demo.rowCount) return { empty: false };
  if ((await db.query("select 1 from calls limit 1")).rowCount === 0) return { empty: true };
  throw new UserError(
    "not_a_demo_ledger",
    "This ledger holds real calls, and the demo would add made-up ones: give it another --data-dir or DATABASE_URL.",
  );
}

/** Sends the days up to now through the receiver. Sending them again adds only what is new. */
export async function sendDemoHistory(target: DemoTarget, days = 30, nowMs = Date.now()): Promise<void> {
  for (const request of pastTraffic(days, nowMs)) await post(target, "/v1/traces", request);
  for (const request of pastAgentTraffic(days, nowMs)) await post(target, "/v1/logs", request);
}

/** Sends the calls that have a change to explain. On a later run the change keeps the days that it had. */
export async function sendDemoStory(target: DemoTarget, db: Queryable, days = 30, nowMs = Date.now()): Promise<void> {
  const sql = "select min(called_at) as first from calls where service_version = $1";
  const { rows } = await db.query<{ first: Date | null }>(sql, [BAD_RELEASE]);
  const releaseMs = rows[0]?.first?.getTime() ?? nowMs - RELEASE_DAYS_AGO * DAY_MS;
  for (const request of storyTraffic(days, nowMs, releaseMs - (releaseMs % DAY_MS)))
    await post(target, "/v1/traces", request);
}

export async function createDemoBudgets(target: DemoTarget): Promise<void> {
  for (const budget of DEMO_BUDGETS) await post(target, "/costs/budgets", budget);
}

export async function importDemoMappings(target: DemoTarget, nowMs = Date.now()): Promise<void> {
  for (const { name, table } of demoMappings(nowMs)) await post(target, `/api/v1/mappings?source=${name}`, table);
}

export const sendDemoTrace = (target: DemoTarget): Promise<void> => post(target, "/v1/traces", liveTraffic(Date.now()));
