import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { drained } from "../../features/alerts/services.ts";
import { createBudget, spend } from "../../features/budgets/support.ts";
import { eventually } from "../../support/eventually.ts";
import { startTestServer } from "../../support/server.ts";
import { chat, span } from "../../support/spans.ts";
import { startAlertmanager, startPrometheus, startSink } from "../support/programs.ts";

test("with the channel and the rules both on, a budget, a flood of members and an unpriced model each come once", async () => {
  const sink = await startSink();
  const alertmanager = await startAlertmanager(sink.url, { group_wait: "8s" });
  const server = await startTestServer({
    alerts: { channels: [{ type: "alertmanager", url: `http://${alertmanager}` }] },
  });
  await createBudget(server, { name: "Search" });
  await createBudget(server, { name: "Cap", project_id: "chat", each: "user_id", hard_limit: true });
  await startPrometheus([server.url], { alertmanager });
  const member = (n: number) => spend(1, { "spanledger.project": "chat", "user.id": `u${n}` });
  const unpriced = (n: number) => span(chat("openai", "gpt-next", 10, 10, { "tenant.id": `t${n}` }));
  const notified = () =>
    sink.bodies
      .map((body) => JSON.parse(String(body)))
      .map(({ receiver, commonLabels: { alertname, severity, budget, model } }) =>
        [receiver, alertname, severity, budget ?? model].join(" "),
      )
      .sort();
  const once = [
    "budget-owners SpanledgerBudgetThreshold critical Search",
    "budget-owners SpanledgerBudgetThreshold warning Cap",
    "operators SpanledgerNewUnpricedModel warning gpt-next",
  ];

  await server.send([spend(1.1), member(0), member(1), unpriced(0), unpriced(1)]);
  await eventually(() => expect(notified()).toEqual(once), 60_000);
  // The rules' alerts have arrived too, and are held back. None of them calls a member at its cap critical.
  await eventually(async () => {
    const held = await (await fetch(`http://${alertmanager}/api/v2/alerts?active=false`)).json();
    expect(held.map(({ labels }) => `${labels.budget} ${labels.alertname}`).sort()).toEqual([
      "Cap SpanledgerBudgetNotice",
      "Cap SpanledgerBudgetWarning",
      "Search SpanledgerBudgetExceeded",
      "Search SpanledgerBudgetNotice",
      "Search SpanledgerBudgetWarning",
    ]);
  }, 60_000);

  await server.send([member(2), unpriced(2)]);
  await drained(server);
  // Longer than a new group's wait.
  await sleep(9_000);
  expect(notified()).toEqual(once);
});
