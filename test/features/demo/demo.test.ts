import { expect, test } from "vitest";
import { pastAgentTraffic } from "../../../src/features/demo/coding-agents.ts";
import {
  checkDemoLedger,
  createDemoBudgets,
  sendDemoHistory,
  sendDemoStory,
  sendDemoTrace,
} from "../../../src/features/demo/demo.ts";
import { AGENTS } from "../../../src/ingest/dialects/dialects.ts";
import { CODING_AGENTS } from "../../../src/model/coding-agents.ts";
import { startTestServer } from "../../support/server.ts";
import { chat, span } from "../../support/spans.ts";

test("the demo fills each day with priced traffic, and a second run adds nothing", async () => {
  const server = await startTestServer();
  const target = { url: server.url };
  const nowMs = Date.UTC(2026, 11, 10, 12);
  expect(await checkDemoLedger(server.app.db)).toEqual({ empty: true });
  await createDemoBudgets(target);
  await sendDemoHistory(target, 3, nowMs);
  const summary = await server.get("/api/v1/usage/summary");
  expect(summary.by_day.map((day) => day.date)).toEqual(["2026-12-07", "2026-12-08", "2026-12-09", "2026-12-10"]);
  expect(summary.by_day.every((day) => day.cost_usd > 1)).toBe(true);
  expect(summary.unpriced_calls).toBeGreaterThan(0);

  expect(await checkDemoLedger(server.app.db)).toEqual({ empty: false });
  await sendDemoHistory(target, 3, nowMs);
  expect(await server.get("/api/v1/usage/summary")).toEqual(summary);
  await sendDemoTrace(target);
  expect((await server.get("/api/v1/usage/summary")).total_tokens).toBeGreaterThan(summary.total_tokens);
});

test("the demo has priced calls of every coding agent, with their owners, and some under a subscription", async () => {
  const server = await startTestServer();
  for (const request of pastAgentTraffic(3, Date.UTC(2026, 11, 10, 12)))
    await server.request("POST", "/v1/logs", request);
  const { rows, total } = await server.get(
    "/api/v1/usage/breakdown?group_by=agent_name&not_null=user_id,session_id,tag.repository,tag.team&environment=demo",
  );
  // The console and the dashboard choose calls by the second list, so it must have every agent that is read.
  for (const names of [rows.map((row) => row.agent_name), [...CODING_AGENTS]]) {
    expect(names.sort()).toEqual(AGENTS.map(({ name }) => name).sort());
  }
  expect(total).toMatchObject({
    calls: (await server.get("/api/v1/usage/events")).pagination.total,
    unpriced_calls: 0,
  });
  expect(total.subscription_value_usd).toBeGreaterThan(0);
});

test("the demo stays out of real books", async () => {
  const server = await startTestServer();
  await server.send([span(chat("openai", "gpt-4o-mini", 1, 1))]);
  await expect(checkDemoLedger(server.app.db)).rejects.toThrow("holds real calls");
});

test("the demo's last week has three causes to explain, which a later run leaves where they are", async () => {
  const server = await startTestServer();
  const nowMs = Date.UTC(2026, 11, 10, 12);
  for (const laterMs of [0, 86_400_000]) await sendDemoStory({ url: server.url }, server.app.db, 15, nowMs + laterMs);
  const { causes } = await server.get("/api/v1/usage/explain?from=2026-12-03&to=2026-12-09");
  expect(causes.slice(0, 3).toSorted((a, b) => a.effect.localeCompare(b.effect))).toMatchObject([
    { effect: "cache", value: "docs-search", began_on: "2026-12-05", release: { version: "2.4.0" } },
    { effect: "model_mix", value: "meeting-summary", began_on: "2026-12-06", release: null },
    { effect: "volume", value: "reseller", began_on: "2026-12-04" },
  ]);
});
