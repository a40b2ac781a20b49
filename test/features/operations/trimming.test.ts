import { expect, test } from "vitest";
import { eventually } from "../../support/eventually.ts";
import { startTestServer } from "../../support/server.ts";
import { chat, span } from "../../support/spans.ts";
import { addRule, finished, REPRICINGS, totalCost } from "../prices/support.ts";

test("old audit entries go in batches, new ones stay, and the log says what went", async () => {
  const first = await startTestServer();
  await first.app.db.query(
    `insert into audit_log (at, actor, action, detail)
     select now() - make_interval(days => case when n <= 10005 then 91 else 89 end), 'test', 'test.made', '{}'
     from generate_series(1, 10007) n`,
  );
  const count = async (action: string) => (await first.get(`/api/v1/audit?action=${action}`)).pagination.total;
  expect(await count("test.")).toBe(10_007);

  await startTestServer({ retention: { audit_days: 90 } }, first.databaseUrl);
  await eventually(async () => expect(await count("test.")).toBe(2));
  expect((await first.get("/api/v1/audit?action=audit.trimmed")).entries.map(({ detail }) => detail)).toEqual([
    { entries: 5, older_than_days: 90 },
    { entries: 10_000, older_than_days: 90 },
  ]);
});

test("an old re-pricing loses its calls' history and keeps its totals, and a call says so", async () => {
  const server = await startTestServer();
  await server.send([span(chat("vllm", "house-1", 1_000_000, 0))]);
  const reprice = async (rule: object, reason: string) => {
    await addRule(server, { model: "house-1", ...rule });
    return finished(server, (await server.request("POST", REPRICINGS, { reason })).body.id);
  };
  const old = await reprice({ input: 1, output: 0 }, "old");
  const recent = await reprice({ markup_percent: 50 }, "recent");
  await server.app.db.query("update repricings set finished_at = now() - interval '31 days' where id = $1", [old.id]);
  const [call] = (await server.get("/api/v1/usage/events")).events;
  const price = () => server.get(`/api/v1/usage/events/${call.id}/price`);
  expect(await price()).toMatchObject({ history: [{ reason: "old" }, { reason: "recent" }], history_trimmed: false });

  await startTestServer({ retention: { repricing_history_days: 30 } }, server.databaseUrl);
  await eventually(async () => {
    expect(await price()).toMatchObject({ history: [{ reason: "recent" }], history_trimmed: true });
  });
  expect(await server.get(`${REPRICINGS}/${old.id}`)).toMatchObject({
    reason: "old",
    new_cost_usd: 1,
    history_removed_at: expect.any(String),
  });
  expect((await server.get(`${REPRICINGS}/${recent.id}`)).history_removed_at).toBeNull();
  expect(await totalCost(server)).toBe(1);
});
