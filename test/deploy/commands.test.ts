import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { temporaryDirectory } from "../support/cleanup.ts";
import { runCli } from "../support/process.ts";

test("collector-config points at the address given, and keeps the attributes that the configuration maps", async () => {
  const config = join(temporaryDirectory(), "spanledger.yaml");
  writeFileSync(config, "attribution: {fields: {user_id: app.account}}");
  const { stdout } = await runCli(["collector-config", "--config", config, "--url", "https://books.example/v1/traces"]);
  const { exporters, processors } = parse(stdout);
  expect(exporters["otlp_http/spanledger"].endpoint).toMatch(/^\$\{env:SPANLEDGER_URL:-https:\/\/books\.example\}$/);

  const statements: string[] = processors["transform/spanledger"].trace_statements[0].statements;
  const [, pattern] = /keep_matching_keys\(span\.attributes, "(.*)"\)/.exec(statements.join("\n"));
  const names = ["app.account", "app-account", "user.id", "gen_ai.usage.input_tokens", "gen_ai.input.messages"];
  expect(names.filter((name) => new RegExp(pattern).test(name))).toEqual([
    "app.account",
    "user.id",
    "gen_ai.usage.input_tokens",
  ]);
});

test("collector-config refuses an address that is not HTTP", async () => {
  const { code, stderr } = await runCli(["collector-config", "--url", "spanledger:4318"]);
  expect([code, stderr]).toEqual([1, expect.stringContaining("such as http://spanledger:4318")]);
});

test("export-config writes the files, and replaces an edited one only with --force", async () => {
  const directory = temporaryDirectory();
  const { stdout } = await runCli(["export-config", "out"], {}, directory);
  expect(stdout).toContain(join("out", "grafana", "dashboards", "spend.json"));
  // It needs no database, so it makes none.
  expect(readdirSync(directory)).toEqual(["out"]);

  const out = join(directory, "out");
  const alerts = join(out, "prometheus", "alerts.yml");
  writeFileSync(alerts, "# edited");
  rmSync(join(out, "runbook.md"));
  const refused = await runCli(["export-config", out]);
  expect([refused.code, refused.stderr]).toEqual([1, expect.stringMatching(/alerts\.yml is there already.*--force/)]);
  expect(readdirSync(out)).toEqual(["alertmanager", "collector", "grafana", "helm", "prometheus"]);

  expect((await runCli(["export-config", out, "--force"])).code).toBe(0);
  expect(readFileSync(alerts, "utf8")).toContain("SpanledgerBudgetExceeded");
});

test("export-config points every rule, and its tests, at the runbook's address", async () => {
  const out = temporaryDirectory();
  const base = "https://wiki.test/On call/$&page?id=7";
  expect((await runCli(["export-config", out, "--runbook-url", base])).code).toBe(0);
  const read = (file: string) => readFileSync(join(out, "prometheus", file), "utf8");
  const alerts = parse(read("alerts.yml")).groups.flatMap(({ rules }) => rules.filter(({ alert }) => alert));
  expect(alerts.map(({ annotations }) => annotations.runbook_url)).toEqual(
    alerts.map(({ alert }) => `https://wiki.test/On%20call/$&page?id=7#${alert.toLowerCase()}`),
  );
  expect(read("tests/health.yml")).toContain("page?id=7#spanledgerreceiverdown");
  const refused = await runCli(["export-config", out, "--runbook-url", "https://wiki.test/page#top"]);
  expect([refused.code, refused.stderr]).toEqual([1, expect.stringContaining("no fragment")]);
});
