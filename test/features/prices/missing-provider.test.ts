import { expect, test } from "vitest";
import { startTestServer } from "../../support/server.ts";
import { addRule } from "./support.ts";

const server = await startTestServer();

const ask = async (model: string) => ({
  explained: await server.get(`/api/v1/prices/explain?model=${model}`),
  estimated: await server.get(`/api/v1/estimate?model=${model}&input_tokens=1000`),
  whatIf: (await server.request("GET", `/api/v1/what-if?target_model=${model}`)).body,
});

test("a model that one provider sells is priced there, and the answer says so", async () => {
  await addRule(server, { provider: "acme", model: "acme-1", input: 1, output: 2 });
  for (const [model, provider] of [
    ["acme-1", "acme"],
    ["llama-3.3-70b-versatile", "groq"],
  ]) {
    const { explained, estimated, whatIf } = await ask(model);
    const named = await server.get(`/api/v1/prices/explain?model=${model}&provider=${provider}`);
    expect(explained.example.cost_usd).toBeGreaterThan(0);
    expect(explained.example).toEqual(named.example);
    expect(explained.summary).toContain(`only ${provider} has a price`);
    expect(estimated.warnings.map(({ code }) => code)).toEqual(["provider_assumed"]);
    expect([estimated.provider, whatIf.target.provider]).toEqual([provider, provider]);
  }
});

test("a model that several providers sell asks for one of them", async () => {
  for (const provider of ["red", "blue"]) await addRule(server, { provider, model: "open-1", input: 1, output: 2 });
  const { explained, estimated, whatIf } = await ask("open-1");
  expect([explained.example.cost_usd, estimated.expected_cost_usd]).toEqual([null, null]);
  for (const text of [explained.summary, estimated.warnings[0].message, whatIf.message]) {
    expect(text).toBe("The price of this model depends on who runs it. Choose a provider: blue, red.");
  }
  expect((await ask("openai/gpt-oss-120b")).explained.summary).toMatch(/Choose a provider: .*groq/);
});

test("rates for all of a provider's models do not claim an unknown name, and a maker's model needs no guess", async () => {
  await addRule(server, { provider: "acme", input: 1, output: 2 });
  expect((await ask("unheard-of")).explained.summary).toMatch(/^Unpriced/);
  expect((await ask("gpt-4o")).explained).toMatchObject({ provider: "openai", assumptions: [] });
});
