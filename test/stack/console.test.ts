import { once } from "node:events";
import { createServer, request } from "node:http";
import type { AddressInfo } from "node:net";
import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { createKey, revokeKey } from "../../src/platform/access/keys.ts";
import { cleanUp } from "../support/cleanup.ts";
import { eventually } from "../support/eventually.ts";
import { startTestServer } from "../support/server.ts";
import { chat, span } from "../support/spans.ts";
import {
  axeFindings,
  downloaded,
  fill,
  follow,
  hasColumn,
  loaded,
  openConsole,
  press,
  region,
  shows,
} from "./support/browser.ts";
import { run } from "./support/tools.ts";

const MARKUP = "<img src=x onerror=alert(1)>";

const costing = (cost: number, more = {}, at?: number) =>
  span(chat("openai", "gpt-4o-mini", 1000, 200, { "gen_ai.usage.cost": cost, ...more }), { at });

const search = (page: { url(): string }) => Object.fromEntries(new URL(page.url()).searchParams);

test("an empty ledger shows a command that works, and the ticker then follows new calls", async () => {
  const server = await startTestServer();
  const { page } = await openConsole(server);
  const command = await region(page, "From a terminal").locator("pre").innerText();
  expect(await axeFindings(page)).toEqual([]);
  await run("sh", ["-c", command]);
  // 1,000 tokens at $0.15 and 200 at $0.60 a million.
  await shows(region(page, "Today"), "Live $0.00027");
  await server.send([costing(1.5), costing(2)]);
  await shows(region(page, "Today"), "$3.50");
  await shows(region(page, "Cost by model"), "gpt-4o-mini 100.0% $3.50");
});

test("a figure leads down to user, session, request and call, whose price is explained", async () => {
  const server = await startTestServer();
  const owners = (user: string, session: string, request: string) => ({
    "user.id": user,
    "session.id": session,
    "spanledger.request_id": request,
  });
  const cached = { "gen_ai.usage.cache_read.input_tokens": 4000, ...owners("user-1", "s-1", "r-1") };
  await server.send([
    span(chat("openai", "gpt-4o", 10_000, 1000, cached)),
    span(chat("openai", "gpt-4o", 1000, 100, owners("user-1", "s-1", "r-2"))),
    span(chat("openai", "gpt-4o", 1000, 100, owners("user-1", "s-2", "r-3"))),
    span(chat("openai", "gpt-4o", 1000, 100, owners("user-2", "s-3", "r-4"))),
    costing(9, owners("user-3", "s-4", "r-5")),
  ]);
  const { page } = await openConsole(server);
  await follow(region(page, "Cost by model"), "gpt-4o");
  await hasColumn(page, "User", ["user-1", "user-2"]);
  await page.getByRole("cell", { name: "$0.0370" }).click();
  await hasColumn(page, "Session", ["s-1", "s-2"]);
  await follow(page, "s-1");
  await hasColumn(page, "Request", ["r-1", "r-2"]);
  await follow(page, "r-1");
  await hasColumn(page, "Cost", ["$0.030000"]);
  expect(search(page)).toEqual({
    view: "calls",
    model: "gpt-4o",
    user_id: "user-1",
    session_id: "s-1",
    request_id: "r-1",
    is_null: "job_type",
  });
  await page.locator("tbody a").click();
  // 6,000 at $2.50, 4,000 at $1.25 and 1,000 at $10 a million.
  const lines =
    "Input tokens 6,000 $2.50 / 1M $0.015 Cache reads 4,000 $1.25 / 1M $0.005 Output tokens 1,000 $10.00 / 1M $0.010 Cost $0.030";
  await shows(page.getByRole("dialog"), lines);
  await page.reload();
  await shows(page.getByRole("dialog"), lines);
  await page.goBack();
  await page.goBack();
  await hasColumn(page, "Request", ["r-1", "r-2"]);
});

test("calls with no user, session or request id can be reached too, and so can jobs", async () => {
  const server = await startTestServer();
  const job = costing(3, { "spanledger.job_type": "nightly" });
  await server.send([job, costing(1, { "user.id": "user-1" })]);
  const { page } = await openConsole(server, "?view=explore&by=user_id");
  await follow(page, "No user");
  await follow(page, "No session");
  await hasColumn(page, "Job type", ["nightly"]);
  await follow(page, job.traceId);
  await hasColumn(page, "Cost", ["$3.000000"]);
});

test("the call table sorts, pages, filters and exports, and keeps all of that in the address", async () => {
  const server = await startTestServer();
  const noon = Date.parse("2026-03-01T12:00:00Z");
  await server.send([
    costing(2, { "user.id": "a", "spanledger.tag.team": "x" }, noon),
    costing(0.0000004, { "user.id": "b", "spanledger.tag.team": "x" }, noon + 1000),
    costing(5, { "user.id": "c" }, noon + 2000),
    span(chat("acme", "unheard-of", 5, 5, { "user.id": "d" }), { at: noon + 3000 }),
    ...Array.from({ length: 51 }, (_, index) => costing(index, { "user.id": `old-${index}` }, noon - 86_400_000)),
  ]);
  const { page } = await openConsole(server, "?view=calls&range=all&sort=cost");
  await follow(page, "Next");
  await shows(page.locator(".pager"), "51–55 of 55");
  await page.getByLabel("Period").selectOption("Choose dates…");
  await fill(page, { "First day": "2026-03-01", "Last day": "2026-03-01" });
  await press(page, "Apply");
  await press(page, "Time");
  await hasColumn(page, "Cost", ["Unknown", "$5.000000", "$0.0000004", "$2.000000"]);
  await press(page, "Cost");
  await hasColumn(page, "User", ["c", "a", "b", "d"]);

  await press(page, "Add filter");
  await page.getByLabel("Field").selectOption("A tag");
  await fill(page, { Tag: "team", Value: "x" });
  await press(page.getByRole("dialog"), "Add filter");
  await press(page, "Cost");
  await page.getByLabel("Time zone").selectOption("Asia/Tokyo");
  await page.reload();
  await hasColumn(page, "Time", [expect.stringMatching(/Mar 1.*21:00:01/), expect.stringMatching(/21:00:00/)]);
  const { name, text } = await downloaded(page, "Export CSV");
  expect(name).toBe("spanledger-calls-all-tenants.csv");
  expect(parse(text, { bom: true, columns: true })).toMatchObject([
    { user_id: "b", cost_usd: "0.0000004" },
    { user_id: "a", cost_usd: "2" },
  ]);
  await follow(page, "Remove filter: Tag team x");
  await shows(region(page, "Billed calls"), "4 calls");
});

test("markup stays text on the page, and a formula stays text in the export", async () => {
  const server = await startTestServer();
  await server.request("POST", "/costs/budgets", { name: MARKUP, each: "user_id", limit_usd: 1 });
  await server.send([costing(2, { "user.id": MARKUP }), costing(0.1, { "user.id": "=1+1" })]);
  const { page } = await openConsole(server);
  for (const card of ["Cost by user", "Budgets", "Open alerts"]) await shows(region(page, card), MARKUP);
  expect(await page.locator("main img").count()).toBe(0);
  await follow(region(page, "Cost by user"), MARKUP);
  await shows(region(page, "Filters"), MARKUP);
  await follow(page.getByRole("navigation", { name: "Levels" }), "Calls");
  await page.locator("tbody a").click();
  await shows(page.getByRole("dialog"), MARKUP);
  expect(await page.locator("main img").count()).toBe(0);

  await page.goto(`${server.url}/?view=explore&by=user_id`);
  await hasColumn(page, "User", [MARKUP, "=1+1"]);
  const { text } = await downloaded(page, "Export CSV");
  expect(parse(text, { bom: true, columns: true })).toMatchObject([{ user_id: MARKUP }, { user_id: "'=1+1" }]);
});

test("a budget is made, edited, increased and deleted, and its alert is acknowledged", async () => {
  const server = await startTestServer();
  await server.send([costing(9, { "spanledger.project": "chat", "spanledger.tag.team": "x" }), costing(100)]);
  const { page, problems } = await openConsole(server, "?view=budgets");
  const dialog = page.getByRole("dialog");
  const card = page.getByRole("article", { name: "Chat" });
  const stored = async () => (await server.get("/costs/budgets")).budgets;

  await press(page, "New budget");
  await fill(dialog, { Name: "Chat", Project: "chat", "Limit (USD)": "ten" });
  await press(dialog, "Save budget");
  await shows(dialog.getByRole("alert"), "Write an amount");
  await dialog.getByText("More scope").click();
  await fill(dialog, { "Limit (USD)": "10", Tags: "team = x" });
  await dialog.getByLabel("Hard limit").check();
  await press(dialog, "Save budget");
  await shows(card, "90% $9.00 of $10.00");
  expect(await stored()).toMatchObject([{ project_id: "chat", tags: { team: "x" }, limit_usd: 10, hard_limit: true }]);

  await follow(page, "Overview");
  await press(page, 'Acknowledge: Budget "Chat" has reached 80%');
  await shows(region(page, "Open alerts"), "Acknowledged by local");
  expect((await server.get("/costs/alerts?status=acknowledged")).alerts).toMatchObject([{ threshold: 80 }]);

  const unchecked = [{ reason: "timeout", calls: 3, service: "chat-api" }];
  await server.request("POST", "/api/v1/budgets/checks", { checks: [], unchecked });
  await follow(page, "Budgets");
  await shows(page.locator("main"), "3 calls went ahead without a check");
  await press(page, "Details of unchecked calls");
  await shows(dialog, "chat-api default The check timed out 3");
  await press(dialog, "Close");

  // Someone else saves while the form is open.
  await press(card, "Edit Chat");
  await server.request("PUT", `/costs/budgets/${(await stored())[0].id}`, { limit_usd: 20, reset_day: 15 });
  await press(dialog, "Save budget");
  await shows(dialog.getByRole("alert"), "was changed after you read it");
  expect(problems.splice(0)).toEqual([expect.stringContaining("409")]);
  await page.reload();
  await shows(card, "Monthly, from day 15");

  await press(card, "Edit Chat");
  await fill(dialog, { "Limit (USD)": "218", Project: "", Tags: "", "Alert at (%)": "75%, 90%" });
  await press(dialog, "Save budget");
  await shows(card, "50% $109.00 of $218.00");
  const [budget] = await stored();
  expect([budget.scope, budget.thresholds, budget.hard_limit]).toEqual([{}, [75, 90], true]);

  const ask = (reason: string) =>
    server.request("POST", `/api/v1/budgets/${budget.id}/increases`, { amount_usd: 50, reason });
  await ask("too soon");
  await follow(page, "Review");
  await press(page, "Reject the increase of Chat");
  await press(dialog, "Reject");
  await shows(region(page, "Increase requests"), "too soon Rejected");
  await ask("launch day");
  await press(page, "Approve the increase of Chat");
  await fill(dialog, { "Amount (USD)": "32" });
  await press(dialog, "Approve");
  await shows(region(page, "Increase requests"), "launch day Approved");

  await follow(page.getByRole("navigation", { name: "Budgets pages" }), "Budgets");
  await shows(card, "$109.00 of $250.00");
  await press(card, "Delete Chat");
  await press(dialog, "Delete");
  await shows(page.locator("main"), "No budgets yet");
  expect(await stored()).toEqual([]);

  await follow(page, "Limits");
  await press(page, "New limit");
  await fill(dialog, { Name: "Pace", "Requests a minute": "1200" });
  await press(dialog, "Save limit");
  await shows(page.locator("main"), "At most 1,200 requests a minute");
});

test("the keyboard alone opens a day of the chart, sorts, and opens and closes a call", async () => {
  const server = await startTestServer();
  const yesterday = Date.now() - 86_400_000;
  await server.send([costing(1, {}, yesterday), costing(3, {}, yesterday), costing(7)]);
  const { page } = await openConsole(server);
  const focused = page.locator(":focus");
  const tabTo = (selector: string) =>
    eventually(async () => {
      await page.keyboard.press("Tab");
      expect(await page.locator(selector).and(focused).count()).toBe(1);
    });
  await loaded(page);
  await page.keyboard.press("Tab");
  await shows(focused, "Skip to the page");
  await page.keyboard.press("Enter");
  await tabTo("[role=slider]");
  await page.keyboard.press("ArrowLeft");
  await shows(page.locator(".tooltip"), "Spend $4.00 Calls 2");
  await page.keyboard.press("Enter");
  await tabTo(".steps a:last-child");
  await page.keyboard.press("Enter");
  await tabTo("th:last-child button");
  await page.keyboard.press("Enter");
  await hasColumn(page, "Cost", ["$3.000000", "$1.000000"]);
  await page.keyboard.press("Enter");
  await hasColumn(page, "Cost", ["$1.000000", "$3.000000"]);
  await tabTo("tbody a");
  await page.keyboard.press("Enter");
  await shows(page.getByRole("dialog"), "$1.00");
  await page.keyboard.press("Escape");
  await page.getByRole("dialog").waitFor({ state: "detached" });
  expect(await page.locator("tbody a").first().and(focused).count()).toBe(1);
  await page.keyboard.press("Enter");
  await shows(page.getByRole("dialog"), "$1.00");
});

test("a bad address gets the server's reason, and the ticker comes back with the server", async () => {
  const first = await startTestServer();
  await first.send([costing(1)]);
  const { page, problems } = await openConsole(first, "?view=calls&from=2026-03-02&to=2026-03-01");
  await shows(page.getByRole("alert"), "from (2026-03-02) is after to (2026-03-01)");
  await page.goto(first.url);
  await shows(region(page, "Today"), "Live $1.00");
  await first.stop();
  await shows(region(page, "Today"), "Connecting…");
  const second = await startTestServer({ http_port: Number(new URL(first.url).port) }, first.databaseUrl);
  await second.send([costing(2)]);
  await shows(region(page, "Today"), "Live $3.00");
  for (const problem of problems.splice(0)) expect(problem).toMatch(/^Failed to load resource/);
});

test("a proxy can serve the console under a path", async () => {
  const server = await startTestServer();
  const proxy = createServer((incoming, outgoing) => {
    const path = /^\/ledger(\/.*)/.exec(incoming.url ?? "")?.[1];
    if (!path) return void outgoing.writeHead(404).end();
    const onward = request(server.url + path, { method: incoming.method, headers: incoming.headers }, (reply) => {
      reply.pipe(outgoing.writeHead(reply.statusCode ?? 502, reply.headers));
    });
    incoming.pipe(onward.on("error", () => outgoing.destroy()));
    outgoing.on("close", () => onward.destroy());
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  cleanUp(() => proxy.close().closeAllConnections());
  const url = `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`;
  const { page } = await openConsole({ url }, "ledger/");
  await shows(region(page, "From a terminal"), `curl ${url}/ledger/v1/traces`);
  await server.send([costing(1)]);
  await shows(region(page, "Today"), "Live $1.00");
  await follow(page, "Calls");
  await page.reload();
  await hasColumn(page, "Cost", ["$1.000000"]);
});

test("with keys on, each key sees its own tenant and is offered only what its role allows", async () => {
  const server = await startTestServer({ access: { require_keys: true } });
  const [platform, admin] = [await server.key("platform"), await server.key("admin", "acme")];
  const reader = await createKey(server.app.db, { role: "read", tenant: "acme" }, "test");
  await server.send([costing(1, { "tenant.id": "acme" }), costing(10, { "tenant.id": "other" })], platform);
  await server.request("POST", "/costs/budgets", { name: "Plan", tenant_id: "acme", limit_usd: 1 }, platform);
  await server.request("POST", "/costs/budgets", { name: "Own", limit_usd: 50 }, admin);
  const { page, problems } = await openConsole(server);
  const signIn = async (key: string) => {
    await fill(page, { "API key": key });
    await press(page, "Sign in");
  };
  const offered = (name: RegExp) => page.getByRole("button", { name }).count();

  await signIn("slk_unknown");
  await shows(page.getByRole("alert"), "unknown or has been revoked");
  expect(await axeFindings(page)).toEqual([]);
  await signIn(await server.key("ingest"));
  await shows(page.getByRole("alert"), "this key's role is ingest");
  expect(problems.splice(0)).toEqual([expect.stringContaining("401"), expect.stringContaining("403")]);

  await signIn(platform);
  await shows(region(page, "Today"), "$11.00");
  await page.getByLabel("Tenant").selectOption("other");
  await shows(region(page, "Today"), "$10.00");
  await press(page, "Sign out");

  // The address still names the other tenant.
  await signIn(admin);
  await shows(region(page, "Today"), "$1.00");
  await follow(page, "Budgets");
  await shows(page.getByRole("article", { name: "Plan" }), "Set by the platform");
  expect([await offered(/^Edit Own/), await offered(/^Edit Plan/)]).toEqual([1, 0]);
  await press(page, "Sign out");

  await signIn(reader.secret);
  await page.getByRole("article", { name: "Own" }).waitFor();
  expect(await offered(/^(New|Edit|Delete)/)).toBe(0);
  expect(await page.getByLabel("Tenant").or(page.getByText("Reconciliation")).count()).toBe(0);
  await follow(page, "Overview");
  await page.reload();
  await shows(region(page, "Open alerts"), "Plan");
  expect(await offered(/^Acknowledge/)).toBe(0);
  await server.send([costing(2)], admin);
  await shows(region(page, "Today"), "Live $3.00");
  await follow(page, "Calls");
  const { text } = await downloaded(page, "Export CSV");
  expect(parse(text, { bom: true, columns: true })).toMatchObject([{ tenant_id: "acme" }, { tenant_id: "acme" }]);

  await revokeKey(server.app.db, reader.id, "test");
  await shows(page.locator("main"), "Sign in This key is unknown or has been revoked");
  for (const problem of problems.splice(0)) expect(problem).toContain("401");
});
