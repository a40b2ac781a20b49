import { expect } from "vitest";
import { addRule, upload } from "../../features/prices/support.ts";
import { reading } from "../../support/spans.ts";

// Two tenants with a discount, markups, a fixed charge, a budget and a mapping. Every amount has digits of its own,
// so that it can be looked for in any answer.
//
//   project   list price   17.31 % off   markup             charge
//   plain     800          661.52        3.17 %: 20.970184  682.490184
//   marked    700          578.83        43.7 %: 252.94871  831.77871

export const OURS = "acme";

export const CHARGED = { plain: 682.490184, marked: 831.77871, total: 1514.268894 };

/** What a customer must never see. */
export const SECRETS: Record<string, RegExp> = {
  "a project's cost": /661\.52|578\.83/,
  "the tenant's cost": /1,?240\.35/,
  "a markup's amount": /20\.970184|252\.94871|273\.918894/,
  "a markup's rate": /\b(3\.17|43\.7)\b/,
  "the discount": /\b17\.31\b/,
  "a rule's note": /negotiated-in-secret/,
  "the fixed charge": /9,?137\.53/,
  "the fixed charge's name": /Reserved-capacity/,
  "a budget": /7,?654\.32/,
  "a mapped tag": /pay-band-7/,
  "another tenant": /rival/,
};

/** Gives ids that name stored objects. */
export async function plantBooks(server, key: string) {
  const post = async (path: string, body: object) => {
    const reply = await server.request("POST", path, body, key);
    expect(reply.status, reply.text).toBe(201);
    return reply.body;
  };
  const today = new Date().toISOString().slice(0, 10);
  for (const rule of [
    { discount_percent: 17.31, note: "negotiated-in-secret" },
    { tenant_id: OURS, model: "gpt-4o", markup_percent: 3.17 },
    { tenant_id: OURS, model: "gpt-4.1", markup_percent: 43.7 },
  ]) {
    await addRule(server, rule, key);
  }
  await post("/api/v1/charges", {
    name: "Reserved-capacity",
    amount: 9137.53,
    from: today,
    until: today,
    spread: "tokens",
  });
  const budget = await post("/costs/budgets", { name: "Plan", tenant_id: OURS, limit_usd: 7654.32 });
  await upload(server, "/api/v1/mappings", "user_id,band\n42,pay-band-7", key);
  const call = (project_id: string, model: string, promptTokens = 1000) =>
    reading({
      owners: { project_id, user_id: "42", request_id: "42", session_id: "42" },
      record: { requestedModel: model, model, promptTokens, completionTokens: 0 },
    });
  await server.app.ledger.record(
    [call("plain", "gpt-4o", 320_000_000), call("marked", "gpt-4.1", 350_000_000), call("unknown", "house-model")],
    OURS,
  );
  await server.app.ledger.record([call("rival-project", "house-model")], "rival");
  await server.app.ledger.fold();
  const { events } = await server.get("/api/v1/usage/events?project_id=plain", key);
  return ["42", "1", budget.id, events[0].id];
}
