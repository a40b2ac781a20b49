import { expect, test } from "vitest";
import { startTestServer } from "../../support/server.ts";
import { booksOf, call, DEC, NOV, OCT } from "./support.ts";

const TEAMS = { "tag.team": { red: 3, green: 1 } };

test("each way to spread a charge", async () => {
  const server = await startTestServer();
  const books = booksOf(server);
  await server.send([
    call(`${NOV}-05`, 10, { user: "a", "tag.team": "red" }, "azure", 3000),
    call(`${NOV}-20`, 30, { user: "b", "tag.team": "blue" }, "azure", 1000),
    call(`${NOV}-20`, 8),
  ]);
  const azure = { provider: "azure" };
  const usage = { red: 10, blue: 30, unattributed: 8 };
  const cases = [
    [{ covers: azure }, { red: 75, blue: 25, unattributed: 8 }],
    [
      { covers: azure, spread: "cost" },
      { red: 25, blue: 75, unattributed: 8 },
    ],
    [
      { covers: azure, spread: "none" },
      { unattributed: 8, Fee: 100 },
    ],
    [
      { covers: azure, until: `${NOV}-10` },
      { ...usage, red: 100 },
    ],
    [{ covers: { provider: "mistral" } }, { ...usage, Fee: 100 }],
    [
      { covers: azure, capacity: { tokens: 10_000, per: "month" } },
      { red: 30, blue: 10, unattributed: 8, "Fee (unused capacity)": 60 },
    ],
    [
      { amount: -20, provider: "Azure OpenAI", spread: "cost" },
      { red: 5, blue: 15, unattributed: 8 },
    ],
    [{ shares: TEAMS }, { ...usage, red: 85, green: 25 }],
    [
      { amount: undefined, usage: { "tag.team": null }, spread: "cost" },
      { red: 12, blue: 36 },
    ],
    [
      { amount: undefined, usage: { "tag.team": null }, shares: TEAMS },
      { red: 16, blue: 30, green: 2 },
    ],
    [
      { from: `${OCT}-22`, until: `${NOV}-10` },
      { ...usage, Fee: 50 },
    ],
    [
      { repeat: "monthly", amount: 90, from: `${NOV}-21`, until: undefined },
      { ...usage, Fee: 30 },
    ],
  ] as const;
  for (const [terms, want] of cases) {
    const { id } = await books.charge({ amount: 100, ...terms });
    expect(await books.amounts(NOV), JSON.stringify(terms)).toEqual(want);
    if ("capacity" in terms) {
      expect((await books.statement(NOV)).charges).toMatchObject([{ utilisation: 0.4, on_demand: 40, unused: 60 }]);
    }
    if ("shares" in terms && !("usage" in terms))
      expect(await books.amounts(NOV, "user_id")).toMatchObject({ a: 85, Fee: 25 });
    await books.post(`charges/${id}/void`, {}, 200);
  }
  expect(await books.amounts(NOV)).toEqual(usage);
  expect((await server.get("/api/v1/charges")).charges).toHaveLength(cases.length);
  await books.post("charges/1/void", {}, 409);

  const seats = await books.charge({ amount: 62, repeat: "monthly", until: undefined });
  expect(await books.amounts(DEC)).toEqual({ Fee: 62 });
  await books.post(`charges/${seats.id}/end`, { until: `${DEC}-10` }, 200);
  expect(await books.amounts(DEC)).toEqual({ Fee: 20 });

  for (const [terms, message] of [
    [{ amount: "1,000" }, "amount: must be a number"],
    [{ until: `${OCT}-01` }, "until: is before from"],
    [{ covers: { team: "red" } }, "is not a field of the books"],
    [{ spread: "shares" }, "shares: is required"],
    [{ currency: "EUR" }, `from EUR to USD for ${NOV}-01`],
  ] as const) {
    const reply = await server.request("POST", "/api/v1/charges", {
      name: "Fee",
      amount: 1,
      from: `${NOV}-01`,
      ...terms,
    });
    expect(reply.text).toContain(message);
  }
});

test("a tenant's key sees only its own lines, and cannot charge or close", async () => {
  const server = await startTestServer();
  const books = booksOf(server);
  await server.send([
    call(`${NOV}-05`, 1, { tenant: "one", user: "a" }),
    call(`${NOV}-05`, 2, { tenant: "two", user: "b" }),
  ]);
  await books.charge({ amount: 30, spread: "cost" });
  await books.charge({ name: "Secret", amount: 7 });
  const key = await server.key("admin", "one");
  for (const status of ["open", "closed"]) {
    const own = await books.statement(NOV, "user_id", "", key);
    expect(own).toMatchObject({
      status,
      lines: [{ name: "a", amount: 11 }],
      total: { amount: 11 },
      charges: [],
      closed_by: null,
    });
    if (status === "open") await books.close(NOV);
  }
  expect((await server.get("/api/v1/periods", key)).periods.at(-1).statements[0].total.amount).toBe(11);
  for (const path of [
    "charges",
    "charges/1/void",
    `periods/${DEC}/close`,
    `periods/${NOV}/reopen`,
    `periods/${NOV}/difference`,
  ]) {
    expect((await server.request("POST", `/api/v1/${path}`, {}, key)).status).toBe(403);
  }
  for (const path of ["charges", `periods/${NOV}/checklist`, `periods/${NOV}/statement?tenant_id=two`]) {
    expect((await server.request("GET", `/api/v1/${path}`, undefined, key)).status).toBe(403);
  }
});

test("accepting a bill's lines and booking the difference make the month equal the invoice", async () => {
  const server = await startTestServer();
  const books = booksOf(server);
  await books.upload("mappings", "user_id,team\na,red");
  await server.send([call(`${NOV}-04`, 1, { user: "a" }, "azure"), call(`${NOV}-04`, 0.5, { user: "b" }, "azure")]);
  const azure = "AI and Machine Learning,Azure OpenAI,Microsoft";
  await books.upload(
    "reconciliation/bills",
    `ChargePeriodStart,ChargePeriodEnd,BilledCost,ChargeCategory,ServiceCategory,ServiceName,ProviderName,ChargeDescription
${NOV}-04,${NOV}-05,1.8,Usage,${azure},Azure OpenAI - o3 0416 Outp glbl - EU West
${NOV}-01,${DEC}-01,900,Purchase,${azure},Reservation
${NOV}-01,${DEC}-01,-50,Credit,${azure},Goodwill`,
  );
  const checklist = () => server.get(`/api/v1/periods/${NOV}/checklist`);
  expect(await checklist()).toMatchObject({
    blocked_by: null,
    unmapped: [{ field: "tag.team", amount: 0.5 }],
    providers: [{ provider: "azure", billed: 851.8, books: 1.5, difference: 850.3, days_without_bill: 0 }],
    bill_lines: [{ description: "Azure OpenAI: Goodwill" }, { description: "Azure OpenAI: Reservation" }],
  });
  for (const status of [201, 409]) {
    await books.post(`periods/${NOV}/bill-lines`, {}, status);
    await books.post(`periods/${NOV}/difference`, { provider: "azure" }, status);
  }
  expect(await checklist()).toMatchObject({ total: { amount: 851.8 }, providers: [{ difference: 0 }], bill_lines: [] });
  expect(await books.amounts(NOV)).toEqual({
    red: 1.2,
    unattributed: 0.6,
    "Azure OpenAI: Reservation": 900,
    "Azure OpenAI: Goodwill": -50,
  });
});

test("a charge that is on no provider's bill is not booked away as a difference", async () => {
  const server = await startTestServer();
  const books = booksOf(server);
  await server.send([call(`${NOV}-04`, 50, { user: "a" }, "azure")]);
  await books.upload("reconciliation/bills", `date,provider,model,amount\n${NOV}-04,azure,gpt-4o,51`);
  await books.post(
    "charges",
    { name: "Hosting", amount: 10, from: `${NOV}-01`, repeat: "monthly", spread: "cost" },
    201,
  );
  const checklist = () => server.get(`/api/v1/periods/${NOV}/checklist`);
  expect(await checklist()).toMatchObject({ providers: [{ provider: "azure", billed: 51, books: 50, difference: 1 }] });
  await books.post(`periods/${NOV}/difference`, { provider: "azure" }, 201);
  expect(await checklist()).toMatchObject({ total: { amount: 61 }, providers: [{ difference: 0 }] });
});
