import { randomUUID } from "node:crypto";
import { cpSync, existsSync, readdirSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { startProvider } from "../../instrumentation/test/support/provider.ts";
import { chatCompletion, SECRET } from "../../instrumentation/test/support/replies.ts";
import { packagePath } from "../../src/platform/paths.ts";
import { claudeCall, logsRequest } from "../support/agent-calls.ts";
import { temporaryDirectory } from "../support/cleanup.ts";
import { freshDatabaseUrl } from "../support/database.ts";
import { CLIENT, startProvider as startIdentityProvider } from "../support/identity-provider.ts";
import { isAsShown, isNotRun, startReader, stepsOf } from "./support/guides.ts";
import { promtoolProgram, startSink } from "./support/programs.ts";
import { run } from "./support/tools.ts";

const guide = (name: string) => `docs/guides/${name}.md`;

// The README's `npm link` installs the command here, and the guides use it. So the README's test comes first.
const clone = join(temporaryDirectory(), "spanledger");
const prefix = temporaryDirectory();

// A reader has a home directory of their own, but keeps this machine's registries and caches.
const MACHINE = {
  PATH: `${join(prefix, "bin")}${delimiter}${process.env.PATH}`,
  npm_config_prefix: prefix,
  npm_config_userconfig: process.env.npm_config_userconfig ?? join(homedir(), ".npmrc"),
  npm_config_cache: process.env.npm_config_cache ?? join(homedir(), ".npm"),
  npm_config_audit: "false",
  npm_config_prefer_offline: "true",
  XDG_CONFIG_HOME: process.env.XDG_CONFIG_HOME ?? join(homedir(), ".config"),
  XDG_CACHE_HOME: process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"),
  no_proxy: ["127.0.0.1", process.env.no_proxy ?? []].flat().join(","),
};

beforeAll(async () => {
  await promtoolProgram();
  // Unlike `git clone`, this takes changes that have not been committed.
  const files = await run("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
    cwd: packagePath("."),
  });
  for (const file of files.split("\0").filter((name) => name && existsSync(packagePath(name)))) {
    cpSync(packagePath(file), join(clone, file), { verbatimSymlinks: true });
  }
});

/** A reader in an empty directory, who has followed the README's first step. */
async function newReader(variables = {}) {
  if (!existsSync(join(prefix, "bin/spanledger"))) {
    await (await startReader(clone, MACHINE)).type(stepsOf("README.md").find((step) => !isNotRun(step)).text);
  }
  return startReader(temporaryDirectory(), { ...MACHINE, ...variables });
}

async function readerWithOpenAi() {
  const provider = await startProvider(() => ({ json: chatCompletion({ id: randomUUID() }) }));
  return { provider, reader: await newReader({ OPENAI_API_KEY: "test", OPENAI_BASE_URL: `${provider.url}/v1` }) };
}

test("every guide is followed below, and only three blocks are not run", () => {
  const names = readdirSync(packagePath("docs/guides")).map((file) => file.replace(/\.md$/, ""));
  expect(names.sort()).toEqual([
    "close-a-month",
    "connect-coding-agents",
    "connect-node",
    "connect-python",
    "production",
    "stop-a-runaway",
    "why-spend-rose",
  ]);
  const notRun = ["README.md", ...names.map(guide)].flatMap((page) =>
    stepsOf(page)
      .filter(isNotRun)
      .map(({ text }) => [page, ...(text.match(/^\w+ \S+/gm) ?? [])]),
  );
  expect(notRun).toEqual([
    ["README.md", "npm start", "npm test"],
    [guide("connect-coding-agents"), "claude -p"],
    [guide("production"), "docker build", "docker push", "kubectl create", "helm install"],
  ]);
});

test.each([
  { name: "other widths", printed: "a   1.5\n\nb\n", shown: "a 1.5\nb", want: true },
  { name: "lines and words that are left out", printed: "a\nb\nc d e", shown: "…\nc … e\n…", want: true },
  { name: "another figure", printed: "a 105", shown: "a 1.5", want: false },
  { name: "a line that the page does not show", printed: "a\nwarning", shown: "a", want: false },
  { name: "figures that may vary", printed: "b\na 1,200.5", shown: "a 3\nb", vary: true, want: true },
  { name: "other words beside such figures", printed: "fell 3", shown: "rose 3", vary: true, want: false },
])("output with $name matches: $want", ({ printed, shown, vary, want }) => {
  expect(isAsShown(printed, shown, vary)).toBe(want);
});

test("the README, in a fresh clone", async () => {
  const reader = await startReader(clone, MACHINE);
  await reader.follow("README.md");
  expect(await reader.type("command -v spanledger")).toBe(`${join(prefix, "bin/spanledger")}\n`);
  expect(await (await fetch(reader.url)).text()).toContain("<title>");
});

test("connect a Node app, and then stop a runaway", async () => {
  const { reader, provider } = await readerWithOpenAi();
  expect(await reader.follow(guide("connect-node"))).toContain(`${SECRET}\n`);
  await reader.follow(guide("stop-a-runaway"));
  // The app's call, two whole loops, and the one call that fitted the session's budget.
  expect(provider.requests).toHaveLength(1 + 10 + 10 + 1);
});

test("connect a Python app", async () => {
  const { reader, provider } = await readerWithOpenAi();
  await reader.follow(guide("connect-python"));
  expect(provider.requests).toHaveLength(1);
});

test("connect coding agents", async () => {
  const reader = await newReader();
  // In place of Claude Code, a script shows what the guide's shell function tells it. Its event is then sent to the
  // address in the printed settings.
  await reader.follow(guide("connect-coding-agents"), async (commands, [settings]) => {
    const agent = join(temporaryDirectory(), "claude");
    writeFileSync(agent, '#!/bin/sh\nprintf %s "$OTEL_RESOURCE_ATTRIBUTES"', { mode: 0o755 });
    const owners = await reader.type(`(
      git init --quiet billing-api && cd billing-api
      git config user.email dev@example.com && git remote add origin git@example.com:shop/billing-api.git
      PATH='${dirname(agent)}':$PATH && . ~/.bashrc && ${commands})`);
    const resource = Object.fromEntries(owners.split(",").map((pair) => pair.split("=")));
    const { env } = JSON.parse(settings.slice(0, settings.indexOf("\n}") + 2));
    const body = JSON.stringify(logsRequest(claudeCall({ resource }).events));
    const headers = { "content-type": "application/json" };
    expect((await fetch(env.OTEL_EXPORTER_OTLP_LOGS_ENDPOINT, { method: "POST", headers, body })).status).toBe(200);
  });
});

test("find out why spend rose", async () => {
  await (await newReader()).follow(guide("why-spend-rose"));
});

test("close a month", async () => {
  await (await newReader()).follow(guide("close-a-month"));
});

test("run it in production", async () => {
  const slack = await startSink();
  const reader = await newReader({ DATABASE_URL: await freshDatabaseUrl(), SLACK_WEBHOOK_URL: slack.url });
  const { issuer } = await startIdentityProvider(reader.url, {});
  Object.assign(reader.env, { PUBLIC_URL: reader.url, OIDC_ISSUER: issuer, OIDC_CLIENT_SECRET: CLIENT.client_secret });
  expect((await reader.follow(guide("production"))).join("")).toContain(`${issuer}/auth?`);
  expect(slack.bodies).toHaveLength(1);
});
