import { describe, expect, test } from "vitest";
import { FLAG, runApp } from "./support/app.ts";
import { startLedger, startReceiver } from "./support/receiver.ts";

const OURS = "spanledger-instrumentation";
const countOf = (scopes: string, scope: string) => JSON.parse(scopes).filter((name: string) => name === scope).length;

test("100 calls at 10 % sampling give 100 rows, and the app's own traces stay sampled", async () => {
  const ledger = await startLedger();
  const sampler = { OTEL_TRACES_SAMPLER: "parentbased_traceidratio", OTEL_TRACES_SAMPLER_ARG: "0.1" };
  const { stdout } = await runApp(["tracing.mjs", "none", "joined", "50"], ledger.url, sampler);
  expect(await ledger.events()).toMatchObject(Array(100).fill({ prompt_tokens: 1200, service: "shop" }));
  expect(countOf(stdout, OURS)).toBeLessThan(50);
});

test("the span processor sends a call's ancestors and other vendors' records, without their content", async () => {
  const receiver = await startReceiver();
  await runApp(["tracing.mjs", "openinference", "joined"], receiver.url);
  const names = receiver.spans.map(({ name }) => name).sort();
  expect(names).toEqual([
    "OpenAI Chat Completions",
    "OpenAI Chat Completions",
    "chat gpt-4o-mini",
    "chat gpt-4o-mini",
    "request",
  ]);
  expect(receiver.bodies).not.toContain("Secret");
});

describe("each call is one row, with or without a parent span, beside", () => {
  test.each([
    { vendor: "otel", mode: "flag", scope: "@opentelemetry/instrumentation-openai", tokens: 1200 },
    { vendor: "openllmetry", mode: "joined", scope: "@traceloop/instrumentation-openai", tokens: 1200 },
    { vendor: "openinference", mode: "flag", scope: "@arizeai/openinference-instrumentation-openai", tokens: 1200 },
    { vendor: "anthropic", mode: "flag", scope: "com.anthropic.sdk.typescript", tokens: 5020 },
    { vendor: "anthropic", mode: "joined", scope: "com.anthropic.sdk.typescript", tokens: 5020 },
  ])("$scope ($mode)", async ({ vendor, mode, scope, tokens }) => {
    const ledger = await startLedger();
    const { stdout, warnings } = await runApp(
      [...(mode === "flag" ? FLAG : []), "tracing.mjs", vendor, mode],
      ledger.url,
    );
    expect([countOf(stdout, scope), countOf(stdout, OURS), warnings]).toEqual([2, 2, []]);
    expect(await ledger.events()).toMatchObject([
      { prompt_tokens: tokens, completion_tokens: 300, user_id: null },
      { prompt_tokens: tokens, completion_tokens: 300, user_id: "user-1" },
    ]);
  });
});

test.each([
  { name: "with the flag alone", args: [] },
  { name: "beside OpenInference's tracer", args: ["traced"] },
])("LangChain over OpenAI gives one row a call, with LangGraph's node, $name", async ({ args }) => {
  const ledger = await startLedger();
  await runApp([...FLAG, "langchain.mjs", ...args], ledger.url);
  const events = await ledger.events();
  expect(events).toMatchObject([null, null, "plan", "write"].map((node) => ({ node, prompt_tokens: 1200 })));
  // The vendor's spans put both nodes in one trace, which shows that it was at work.
  expect(events[2].trace_id === events[3].trace_id).toBe(args.length > 0);
});
