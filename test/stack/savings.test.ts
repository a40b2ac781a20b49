import { cp, readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createCache, postgresStore } from "../../instrumentation/src/savings/cache.ts";
import { createCompressor } from "../../instrumentation/src/savings/compress.ts";
import { packagePath } from "../../src/platform/paths.ts";
import { cleanUp, temporaryDirectory } from "../support/cleanup.ts";
import { freshDatabaseUrl } from "../support/database.ts";
import { startTestServer } from "../support/server.ts";
import { run } from "./support/tools.ts";
import { realEmbedder } from "./support/transformers.ts";

const INSTALL_MS_MAX = 900_000;

test("the real embedding model finds rewordings in Postgres, and no near misses", {
  timeout: INSTALL_MS_MAX,
}, async () => {
  const store = postgresStore({ connectionString: await freshDatabaseUrl() });
  cleanUp(store.close);
  const cache = createCache({ embed: await realEmbedder(), store, shareAcrossUsers: true, timeoutMs: 60_000 });
  // Each reply is the question that was really sent.
  const ask = (question) => cache.call({ model: "gpt-4o", input: question }, () => question);
  const reset = await ask("How do I reset my password?");
  const flights = await ask("Find flights from London to New York");
  for (let order = 0; order < 100; order += 1) await ask(`Where is order ${order}?`);

  expect(await ask("How can I reset my password?")).toBe(reset);
  expect(await ask("find flights from London to New York.")).toBe(flights);
  for (const other of [
    "Find flights from New York to London",
    "Where is order 100?",
    "How do I close my account?",
    "What is your return policy for shoes?",
    "What is your return policy for shoes on sale?",
    "What happens if I cancel the order?",
    "What happens if you cancel the order?",
    "Can I get a refund for this jacket? I have worn it.",
    "Can I get a refund for this jacket?",
  ]) {
    expect(await ask(other)).toBe(other);
  }
  expect(cache.stats()).toMatchObject({ semanticHits: 2, errors: 0 });
});

test("with the real embedding model, compression keeps the answer to a question in other words", {
  timeout: INSTALL_MS_MAX,
}, async () => {
  const handbook = await readFile(packagePath("examples/savings/handbook.md"), "utf8");
  const compressor = createCompressor({ embed: await realEmbedder(), timeoutMs: 60_000 });
  const result = await compressor.compress(handbook, { question: "Someone stole my bike, what now?" });
  expect(result.text).toContain("reported to the police");
  expect(result.tokensAfter).toBeLessThan(0.6 * result.tokensBefore);
  expect((await compressor.compress(handbook, { question: "What is the capital of Peru?" })).text).toBe(handbook);
});

test("the example, installed from the packed package, puts all three savings on the books", {
  timeout: INSTALL_MS_MAX,
}, async () => {
  const cwd = temporaryDirectory();
  await cp(packagePath("examples/savings"), cwd, { recursive: true, filter: (path) => !path.includes("node_modules") });
  await run("npm", ["pack", "--pack-destination", cwd], { cwd: packagePath("instrumentation") });
  const packed = (await readdir(cwd)).find((name) => name.endsWith(".tgz")) ?? "";
  await run("npm", ["install", "--ignore-scripts", "--no-audit", "--no-fund", join(cwd, packed)], { cwd });

  const ledger = await startTestServer();
  const output = await run("npm", ["start"], { cwd, env: { SPANLEDGER_URL: ledger.url } });
  expect(output).toContain("exactHits: 1, semanticHits: 1, misses: 4, errors: 0");
  expect(output).toContain("gpt-4o-mini: Express delivery takes one working day");
  expect(output).toContain("gpt-4o: Helmets that have been worn");

  const savings = await ledger.get("/api/v1/savings?project_id=help-desk");
  // Four questions reach a model, and one of them reaches both.
  expect(savings).toMatchObject({ calls: 7, cache_hits: 2 });
  for (const { saved_usd } of savings.by_technique) expect(saved_usd).toBeGreaterThan(0);
});
