import { expect, test } from "vitest";
import { startTestServer } from "../../support/server.ts";
import { alertsOf, createBudget, spend } from "../budgets/support.ts";

test("resolving by hand can be undone while it is recent and the budget is as it was", async () => {
  const server = await startTestServer();
  const budget = await createBudget(server);
  await server.send([spend(2)]);
  const [{ id }] = await alertsOf(server);
  const act = async (verb: string) => (await server.request("POST", `/costs/alerts/${id}/${verb}`)).body;

  await act("resolve");
  expect(await act("reopen")).toMatchObject({ status: "pending", resolved_at: null });
  expect((await act("reopen")).status).toBe("pending");
  const events = await server.app.db.query("select type from alert_events order by id");
  expect(events.rows.map(({ type }) => type)).toEqual(["raised", "resolved", "raised"]);
  expect((await server.get("/api/v1/audit?action=alert.reopened")).entries).toHaveLength(1);

  await act("acknowledge");
  await act("resolve");
  expect((await act("reopen")).status).toBe("acknowledged");

  await act("resolve");
  await server.request("PUT", `/costs/budgets/${budget.id}`, { limit_usd: 100 });
  expect((await act("reopen")).error).toBe("cannot_reopen");
});

test("an alert that ended by itself stays resolved", async () => {
  const server = await startTestServer();
  const budget = await createBudget(server);
  await server.send([spend(2)]);
  const [{ id }] = await alertsOf(server);
  await server.request("DELETE", `/costs/budgets/${budget.id}`);
  expect((await server.request("POST", `/costs/alerts/${id}/reopen`)).status).toBe(409);
});
