import { beforeAll, describe, expect, test } from "vitest";
import { explain } from "../../../src/features/explain/explain.ts";
import { askedComparison } from "../../../src/features/explain/routes.ts";
import { LOCAL_CALLER } from "../../../src/platform/access/caller.ts";
import { addDays } from "../../../src/platform/calendar.ts";
import { startTestServer, type TestServer } from "../../support/server.ts";
import { callsOn, PLANTED, plantedWeeks } from "./planted.ts";

const TODAY = new Date().toISOString().slice(0, 10);
const FIRST = addDays(TODAY, -15);
const day = (index: number) => addDays(FIRST, index);
const WEEK = `from=${day(7)}&to=${day(13)}`;
const NONE = { volume: 0, model_mix: 0, tokens_per_call: 0, cache: 0, price: 0 };

let server: TestServer;
beforeAll(async () => {
  server = await startTestServer();
}, 120_000);

/** Each test keeps its calls in an environment of its own. */
async function explained(name: string, spans, query = WEEK) {
  await server.send(
    spans.map((one) => ({ ...one, resource: { ...one.resource, "deployment.environment.name": name } })),
  );
  return server.get(`/api/v1/usage/explain?environment=${encodeURIComponent(name)}&${query}`);
}

const kindsOf = (answer) => answer.notes.map(({ kind }) => kind);

describe("three causes in one week", () => {
  test.each([
    { field: "tenant_id", attribute: "tenant.id" },
    { field: "user_id", attribute: "user.id" },
    { field: "project_id", attribute: "spanledger.project" },
    { field: "tag.customer", attribute: "spanledger.tag.customer" },
  ])(
    "are each named with their owner, dollars and day, when the customer is a $field",
    async ({ field, attribute }) => {
      const answer = await explained(field, plantedWeeks(FIRST, { [attribute]: "acme" }));
      const near = (amount: number) => expect.closeTo(amount, 6);
      const release = { service: "search", version: "2.4.0" };
      const planted = [
        { effect: "cache", field: "service", value: "search", began_on: day(9), release },
        { effect: "volume", field, value: "acme", began_on: day(8), release: null, filter: { [field]: "acme" } },
        { effect: "model_mix", field: "feature", value: "summarise", began_on: day(10), release: null },
      ].map((cause) => ({ ...cause, change_usd: near(PLANTED[cause.effect]) }));
      expect(answer.effects).toEqual({
        ...NONE,
        ...Object.fromEntries(planted.map((one) => [one.effect, one.change_usd])),
      });
      expect(answer.causes).toMatchObject(planted);
      expect(answer.contributors).toEqual(expect.arrayContaining(planted.map((one) => expect.objectContaining(one))));
      const sizes = answer.contributors.map(({ change_usd }) => Math.abs(change_usd));
      expect(sizes).toEqual(sizes.toSorted((a, b) => b - a));
      expect(answer.contributors.map((one) => one.field)).not.toContain("service_version");
      expect([answer.other_usd, answer.notes]).toEqual([0, []]);
      expect(answer.causes[0].sentence).toBe(
        `Cache hits in the calls of service "search" went from 90% to 26% of input, which added $4.50. It began on ${day(9)} with release 2.4.0.`,
      );
    },
  );

  test("are found in totals, and only the calls of a few users are read, by their index", async () => {
    const { app, send } = await startTestServer();
    await send(plantedWeeks(FIRST, { "tenant.id": "acme" }));
    await app.ledger.fold();
    const statements: string[] = [];
    const watched = {
      query(text, values) {
        statements.push(text);
        return app.db.query(text, values);
      },
    };
    const { causes } = await explain(
      watched,
      askedComparison(LOCAL_CALLER, { time_zone: "UTC", from: day(7), to: day(13) }),
    );
    expect(causes.map(({ value }) => value)).toEqual(["search", "acme", "summarise"]);
    const ofCalls = statements.filter((text) => /from calls\b/.test(text));
    expect(ofCalls.map((text) => text.includes("(user_id in ($"))).toEqual([true, true]);
  });

  test("are kept apart when the customer also uses the service and the feature", async () => {
    const answer = await explained("shared", plantedWeeks(FIRST, { "user.id": "user-0" }));
    const changeOf = (value) => answer.contributors.find((one) => one.value === value)?.change_usd;
    expect(["search", "user-0", "summarise"].map(changeOf)).toEqual(
      [PLANTED.cache, PLANTED.volume, PLANTED.model_mix].map((amount) => expect.closeTo(amount, 1)),
    );
    expect(answer.effects).toMatchObject({
      cache: expect.closeTo(PLANTED.cache, 1),
      volume: expect.closeTo(PLANTED.volume, 1),
    });
  });
});

describe("a change in one factor is put wholly on it", () => {
  const mini = { model: "gpt-4o-mini", input: 300, output: 700 };
  const sonnet = (read: number, written: number) => ({
    provider: "anthropic",
    model: "claude-sonnet-4-5",
    input: 10_000,
    cached: read,
    more: { "gen_ai.usage.cache_creation.input_tokens": written },
  });
  const costing = (cost: number) => ({ more: { "gen_ai.usage.cost": cost } });
  test.each([
    {
      name: "more calls",
      effect: "volume",
      before: [
        [6, {}],
        [3, mini],
      ],
      after: [
        [10, {}],
        [5, mini],
      ],
    },
    {
      name: "an empty earlier period",
      effect: "volume",
      before: [],
      after: [
        [3, {}],
        [3, mini],
      ],
    },
    {
      name: "an empty later period",
      effect: "volume",
      before: [
        [3, {}],
        [3, mini],
      ],
      after: [],
    },
    {
      name: "a shift between models",
      effect: "model_mix",
      before: [
        [6, {}],
        [3, mini],
      ],
      after: [
        [2, {}],
        [7, mini],
      ],
    },
    {
      name: "a new model",
      effect: "model_mix",
      before: [[9, {}]],
      after: [
        [4, {}],
        [5, mini],
      ],
    },
    {
      name: "a model that disappears",
      effect: "model_mix",
      before: [
        [4, {}],
        [5, mini],
      ],
      after: [[9, {}]],
    },
    {
      name: "calls that take their size to another model",
      effect: "model_mix",
      before: [
        [4, {}],
        [5, mini],
      ],
      after: [
        [4, {}],
        [3, { ...mini, model: "gpt-4o" }],
        [2, mini],
      ],
    },
    {
      name: "longer answers",
      effect: "tokens_per_call",
      before: [
        [7, {}],
        [2, mini],
      ],
      after: [
        [7, { output: 333 }],
        [2, mini],
      ],
    },
    {
      name: "longer prompts after one cached prefix",
      effect: "tokens_per_call",
      before: [[7, { cached: 800 }]],
      after: [[7, { cached: 800, input: 3000 }]],
    },
    {
      name: "longer prompts with one cached share",
      effect: "tokens_per_call",
      before: [[7, { cached: 800 }]],
      after: [[7, { cached: 2400, input: 3000 }]],
    },
    {
      name: "a cache collapse",
      effect: "cache",
      before: [
        [7, { cached: 900 }],
        [2, mini],
      ],
      after: [
        [7, { cached: 10 }],
        [2, mini],
      ],
    },
    { name: "a first use of the cache", effect: "cache", before: [[7, {}]], after: [[7, { cached: 700 }]] },
    {
      name: "cache reads that become writes",
      effect: "cache",
      before: [[7, sonnet(9000, 100)]],
      after: [[7, sonnet(0, 9100)]],
    },
    {
      name: "cache writes that become reads",
      effect: "cache",
      before: [[7, sonnet(100, 9000)]],
      after: [[7, sonnet(8000, 0)]],
    },
    {
      name: "a higher cost for the same tokens",
      effect: "price",
      before: [[7, costing(0.01)]],
      after: [[7, costing(0.013)]],
    },
    {
      name: "a first price for a model",
      effect: "price",
      before: [[7, { model: "house-model" }]],
      after: [[7, { model: "house-model", ...costing(0.01) }]],
    },
  ])("$name", async ({ name, effect, before, after }) => {
    const on = (index: number, kinds) => kinds.flatMap(([count, kind]) => callsOn(day(index), count, kind));
    const answer = await explained(name, [...on(2, before), ...on(9, after)]);
    expect(answer.change_usd).not.toBe(0);
    expect(answer.effects).toEqual({ ...NONE, [effect]: answer.change_usd });
    expect(new Set(answer.causes.map((cause) => cause.effect))).toEqual(new Set([effect]));
    expect(answer.contributors.length).toBeGreaterThan(0);
  });
});

test("a release, or a tag, that only takes over the calls before it is no cause", async () => {
  const on = (index: number, version: string) =>
    callsOn(day(index), 14, { version, more: { "spanledger.tag.build": version } });
  const answer = await explained("takeover", [...on(2, "1"), ...on(9, "2")]);
  expect(answer).toMatchObject({ change_usd: 0, effects: NONE, causes: [], summary: "Spend stayed at $0.05." });
  expect(answer.contributors).toEqual([]);
});

test("calls without a cost of their own move no effect, and are said", async () => {
  const answer = await explained("uncosted", [
    ...callsOn(day(2), 7),
    ...callsOn(day(9), 7),
    ...callsOn(day(9), 3, { model: "house-model" }),
    ...callsOn(day(9), 2, {
      more: { "gen_ai.usage.input_tokens": undefined, "gen_ai.usage.output_tokens": undefined },
    }),
    ...callsOn(day(9), 4, { more: { "spanledger.billing": "subscription" } }),
  ]);
  expect([answer.effects, answer.period.calls]).toEqual([NONE, 16]);
  expect(answer.notes.map(({ message }) => message)).toEqual([
    "Calls that have no price are in no amount: 3 in this period and 0 in the earlier one. The true change may differ.",
    "Calls that reported no usage are left out, unless they had a cost: 2 in this period and 0 in the earlier one.",
    "Calls under a subscription cost nothing here. By the token they would have cost $0.01 in this period and $0.00 in the earlier one.",
  ]);
});

test("periods that differ in length, or are not over, are said", async () => {
  const query = `from=${day(9)}&against_from=${day(1)}&against_to=${day(2)}`;
  const spans = [...callsOn(day(2), 2), ...callsOn(day(9), 2, { more: { "gen_ai.usage.cost": 1 } })];
  const answer = await explained("periods", spans, query);
  expect(kindsOf(answer)).toEqual(["period_not_over", "unequal_periods", "reported_costs"]);
  expect(answer.period).toMatchObject({ from: day(9), to: TODAY, cost_usd: 2 });
});

test.each([
  { query: "from=2026-03-09&to=2026-03-15&tz=America/New_York", from: "2026-03-02", to: "2026-03-08" },
  { query: "from=2026-03-09&to=2026-03-15&against_from=2026-02-02", from: "2026-02-02", to: "2026-02-08" },
  { query: "from=2026-03-09&to=2026-03-15&against_to=2026-02-08", from: "2026-02-02", to: "2026-02-08" },
  {
    query: "from=2026-03-09T10:00Z&to=2026-03-09T11:59:59.999Z",
    from: "2026-03-09T08:00:00.000Z",
    to: "2026-03-09T09:59:59.999Z",
  },
  { query: "user_id=nobody", from: addDays(TODAY, -14), to: addDays(TODAY, -8) },
])("$query is compared with $from to $to", async ({ query, from, to }) => {
  expect((await server.get(`/api/v1/usage/explain?${query}`)).against).toMatchObject({ from, to });
});

test("days begin in the time zone that is asked for", async () => {
  // The two calls of a day are at 06:00 and 18:00 UTC, and in Auckland the second is on the next day.
  const answer = await explained("zone", callsOn(day(6), 2), `${WEEK}&time_zone=Pacific/Auckland`);
  expect([answer.against.calls, answer.period.calls]).toEqual([1, 1]);
});

test.each([
  { query: "against_from=2026-03-09&against_to=2026-03-01", error: "against_from (2026-03-09) is after against_to" },
  { query: "against_from=yesterday", error: "is not a date" },
  { query: "from=0001-01-01", error: "between 1970 and 2199" },
])("$query is refused with its reason", async ({ query, error }) => {
  const { status, text } = await server.request("GET", `/api/v1/usage/explain?${query}`);
  expect([status, text]).toEqual([400, expect.stringContaining(error)]);
});
