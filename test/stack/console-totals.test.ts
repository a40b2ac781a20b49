import { parse } from "csv-parse/sync";
import type { Locator, Page } from "playwright-core";
import { beforeAll, expect, test } from "vitest";
import { eventually } from "../support/eventually.ts";
import { startTestServer, type TestServer } from "../support/server.ts";
import { chat, span } from "../support/spans.ts";
import { downloaded, follow, hasColumn, loaded, openConsole, region, shows } from "./support/browser.ts";

let server: TestServer;

const MARCH = "2026-03-10T12:00:00Z";

const owners = (user?: string, session?: string, request?: string) => ({
  "user.id": user,
  "session.id": session,
  "spanledger.request_id": request,
});
const costing = (cost: number, more = {}, model = "gpt-4o") =>
  chat("openai", model, 1000, 200, { "gen_ai.usage.cost": cost, ...more });
const inProject = (project: string) => ({ "spanledger.project": project });
const readCsv = (text: string) => parse(text, { bom: true, columns: true });

beforeAll(async () => {
  server = await startTestServer();
  const agent = { "gen_ai.agent.name": "codex" };
  await server.send([
    span(costing(0.25, { ...owners("ann", "s-1", "r-1"), ...inProject("chat") })),
    span(costing(20, { ...owners("ann", "s-1", "r-1"), "spanledger.job_type": "nightly" }, "gpt-4o-2024-08-06")),
    // Another tenant has the same ids.
    span(costing(3, { ...owners("ann", "s-1", "r-1"), "tenant.id": "other" }, "o3")),
    // One coding session has two developers.
    span(costing(1.5, { ...owners("ann", "s-2"), ...agent }, "o3"), { scope: "" }),
    span(costing(4, { ...owners(undefined, "s-2"), ...agent }, "o3")),
    span(chat("acme", "house", 5, 5, { ...owners(undefined, "s-2"), "spanledger.usage_estimated": true })),
    span(chat("openai", "gpt-4o", undefined, undefined, inProject("chat")), { failed: true }),
    ...["a", "b", "c"].map((name) => span(costing(1.004, inProject(name)), { at: MARCH })),
    span(chat("acme", "house", 5, 5, inProject("d")), { at: MARCH }),
    span(costing(7), { at: "2026-03-10T12:45:00Z" }),
    ...Array.from({ length: 52 }, (_, index) => span(costing(2, inProject(`p-${index}`)), { at: "2026-02-10" })),
  ]);
  for (const budget of [{ name: "Everything" }, { name: "One model", model: "gpt-4o" }]) {
    await server.request("POST", "/costs/budgets", { ...budget, limit_usd: 500 });
  }
});

/** The last amount in a text, with its mark and to the cent. */
function amountIn(text: string) {
  const [, mark = "", digits] = [...text.matchAll(/(≥\s)?\$([\d,.]+)|Unknown/g)].at(-1) ?? [];
  return digits ? mark.trim() + Number(digits.replaceAll(",", "")).toFixed(2) : "Unknown";
}

/** Clicks a figure, and expects its amount as the total. With `below`, it does so for the rows there, down to calls. */
async function open(page: Page, link: Locator, amount: string, below?: "every row" | "the first row") {
  const from = page.url();
  await link.click();
  await page.waitForURL((url) => url.href !== from && !url.search.includes("any."));
  await loaded(page);
  expect(amountIn(await page.locator("tfoot").innerText()), `${from} to ${page.url()}`).toBe(amount);
  if (below && !page.url().includes("view=calls")) await openRows(page, page.locator("main"), below);
  await page.goBack();
  await page.waitForURL(from);
  await loaded(page);
}

async function openRows(page: Page, within: Locator, below?: "every row" | "the first row") {
  const rows = await within.locator("tbody tr:has(a)").all();
  expect(rows.length).toBeGreaterThan(0);
  for (const row of below === "the first row" ? rows.slice(0, 1) : rows) {
    await open(page, row.locator("a").first(), amountIn(await row.innerText()), below);
  }
}

test("from a headline down to the calls, every row opens to its own total", async () => {
  const { page } = await openConsole(server);
  for (const name of ["Today", "This month", "Last 30 days"]) {
    await shows(region(page, name), "≥ $28.75");
    await open(page, region(page, name).locator(".stat-value a"), "≥28.75", name === "Today" ? "every row" : undefined);
  }
  await shows(region(page, "Last 30 days"), "7 calls · 1 unpriced");
});

test.each([
  { search: "", cards: ["Cost by model", "Cost by project", "Agent efficiency"] },
  { search: "?view=unit-costs", cards: ["Most expensive sessions"] },
  { search: "?view=coding-agents", cards: ["Cost by developer", "Cost by repository", "Cost by session"] },
  { search: "?view=statements&by=user_id", cards: [/^Chargeback/] },
  { search: "?view=unmapped", cards: ["Calls with no team"] },
  { search: "?view=sources", cards: ["Services and tracers"] },
  { search: "?view=explore&by=scope", cards: ["Cost by tracer"] },
  { search: "?view=explore&by=tenant_id", cards: ["Cost by tenant"] },
  { search: "?view=explore&by=hour&from=2026-03-10T12:30:00Z&to=2026-03-11", cards: ["Cost by hour"] },
  { search: "?view=explore&by=week&from=2026-03-09&to=2026-03-10T12:30:00Z", cards: ["Cost by week"] },
])("every row of $search $cards opens to its own total", async ({ search, cards }) => {
  const { page } = await openConsole(server, search);
  await loaded(page);
  for (const name of cards) await openRows(page, page.getByRole("region", { name }));
  await openRows(page, page.getByRole("region", { name: cards[0] }), "the first row");
});

test("a budget opens to its spend, in every spelling of its model and whatever is filtered", async () => {
  const { page } = await openConsole(server, "?project_id=chat");
  await loaded(page);
  await open(page, page.getByRole("link", { name: "One model", exact: true }), "20.25", "the first row");
  await open(page, page.getByRole("link", { name: "Everything", exact: true }), "≥28.75");
});

test("a finding opens to its own calls, and not to those of the source's other findings", async () => {
  const at = "2025-06-10T12:00:00Z";
  await server.send([
    span(costing(6, { "user.id": "unknown" }), { at }),
    span(chat("openai", "gpt-4o", 1_000_000, 0, { "spanledger.usage.tool.unheard_of": 1 }), { at }),
  ]);
  const { page } = await openConsole(server, "?view=sources&from=2025-06-10&to=2025-06-10");
  await open(page, page.getByRole("link", { name: /^View calls: A filler/ }), "6.00");
  await open(page, page.getByRole("link", { name: /^View calls: A price/ }), "2.50");
});

test("the menu keeps the filters that were chosen, and drops those that a link added", async () => {
  const { page } = await openConsole(server, "?view=health&session_id=s-2");
  await shows(region(page, "Missing usage"), "Nothing found among the filtered calls");
  await follow(page, "Re-price");
  await shows(region(page, "Filters"), "Model house");
  await page.reload();
  await follow(page, "Overview");
  await shows(region(page, "Today"), "≥ $5.50");
  expect(new URL(page.url()).search).toBe("?session_id=s-2");
});

test("a call that failed without usage raises no warning", async () => {
  const { page } = await openConsole(server, "?project_id=chat");
  await shows(region(page, "Last 30 days"), /^Last 30 days \$0\.25 2 calls$/);
  await follow(page, "Statements");
  await hasColumn(page, "Charge", ["$0.25", "$0.00"]);
  expect(await page.locator("main").innerText()).not.toMatch(/no price|≥/);
});

test("a statement's lines add up to its total on every page, and its file leaves an unknown amount empty", async () => {
  const { page } = await openConsole(server, "?view=statements&month=2026-03");
  await hasColumn(page, "Project", ["a", "b", "c", "d", "Unattributed", "Rounding"]);
  await hasColumn(page, "Charge", ["$1.00", "$1.00", "$1.00", "Unknown", "$7.00", "$0.01"]);
  await shows(page.locator("tfoot"), /≥ \$10\.01$/);
  expect(readCsv((await downloaded(page, "Statement CSV")).text)[3]).toMatchObject({ name: "d", charge_usd: "" });
  await page.getByLabel("Month").selectOption("2026-02");
  await follow(page, "Next");
  await hasColumn(page, "Charge", ["$2.00", "$2.00", "$0.00", "$100.00"]);
  await shows(page.locator("tfoot"), /\$104\.00$/);
});

test("Calls totals all its pages, and the dearest sessions export as that table", async () => {
  const { page } = await openConsole(server, "?view=calls&from=2026-02-01&to=2026-02-28");
  await shows(region(page, "Billed calls"), "52 calls · Cost $104.00");
  await page.goto(`${server.url}/?view=unit-costs`);
  await hasColumn(page, "Session", ["s-1", "s-2", "s-1"]);
  await eventually(async () => expect(await page.locator("th").allInnerTexts()).toContain("Tenant"));
  expect(readCsv((await downloaded(page, "Export CSV")).text)).toMatchObject([
    { session_id: "s-1", cost_usd: "20.25" },
    { session_id: "s-2", cost_usd: "5.5" },
    { session_id: "s-1", tenant_id: "other", cost_usd: "3" },
  ]);
});
