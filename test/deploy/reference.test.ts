import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { SETTINGS } from "../../deploy/src/reference/configuration.ts";
import { packagePath } from "../../src/platform/paths.ts";
import { eventually } from "../support/eventually.ts";
import { serveOnLoopback } from "../support/identity-provider.ts";
import { startTestServer } from "../support/server.ts";
import { chat, span } from "../support/spans.ts";

const read = (name: string) => readFileSync(packagePath(`docs/reference/${name}.md`), "utf8");

test("every key of the configuration has a meaning, in full sentences", () => {
  const paths = SETTINGS.map(({ parent, key }) => parent + key);
  expect(paths).toEqual(expect.arrayContaining(["host", "access.oidc.groups[].role", "alerts.channels[].bot_token"]));
  const undescribed = SETTINGS.filter(({ meaning }) => !meaning.endsWith("."));
  expect(undescribed.map(({ parent, key }) => `${parent}${key} needs .describe("A sentence.")`)).toEqual([]);
});

test("the reference has the routes and the metrics of a running server", async () => {
  // These services only have to be configured. None has to work.
  const port = await serveOnLoopback((_request, response) => response.writeHead(404).end());
  const url = `http://127.0.0.1:${port}`;
  const groups = [{ group: "staff", role: "read" }];
  const server = await startTestServer({
    forward: { url },
    langfuse: { host: url, public_key: "public", secret_key: "secret" },
    reconciliation: { openai: { admin_key: "key", base_url: url } },
    access: { oidc: { issuer: url, public_url: url, client_id: "id", client_secret: "secret", groups } },
    budgets: { items: [{ name: "all", limit_usd: 10 }] },
  });
  const routes = Array.from(read("api").matchAll(/^\| `([A-Z]+ \/\S*)`/gm), ([, route]) => route);
  expect(routes.sort()).toEqual(server.app.routes.map(({ method, path }) => `${method} ${path}`).sort());

  const key = await server.key("platform");
  await server.send([span(chat("openai", "gpt-4o", 100, 10))], key);
  const scrape = await eventually(async () => {
    const text: string = await server.get("/metrics", key);
    expect(text).toMatch(/^spanledger_tokens_total\{/m);
    return text;
  });
  const rows = [...read("metrics").matchAll(/^\| `(\w+)` \| (\w+) \|([^|]*)\|/gm)];
  const served = Array.from(scrape.matchAll(/^# TYPE (\w+ \w+)/gm), ([, metric]) => metric);
  expect(rows.map(([, name, type]) => `${name} ${type}`).sort()).toEqual(served.sort());

  const listed = new Map(rows.map(([, name, , labels]) => [name, labels.match(/\w+/g) ?? []]));
  const configured = server.app.config.metrics.labels;
  const unlisted = [...scrape.matchAll(/^(\w+)\{(.*)\} /gm)].flatMap(([, name, labels]) => {
    const known = ["le", ...configured, ...(listed.get(name) ?? listed.get(name.replace(/_[a-z]+$/, "")) ?? [])];
    return [...labels.matchAll(/(\w+)="/g)].flatMap(([, label]) => (known.includes(label) ? [] : `${name} ${label}`));
  });
  expect(unlisted).toEqual([]);
});
