import type { Page } from "playwright-core";
import { beforeAll, expect, test } from "vitest";
import { eventually } from "../support/eventually.ts";
import { startTestServer, type TestServer } from "../support/server.ts";
import { chat, span } from "../support/spans.ts";
import { follow, hasColumn, loaded, openConsole, press, region, shows } from "./support/browser.ts";

let server: TestServer;

const DAY_MS = 86_400_000;
const daysAgo = (days: number) => new Date(Date.now() - days * DAY_MS).toISOString().slice(0, 10);
const costing = (cost: number, at: string) =>
  span(chat("openai", "gpt-4o", 10, 10, { "gen_ai.usage.cost": cost }), { at });
const search = (address: string) => Object.fromEntries(new URL(address).searchParams);

beforeAll(async () => {
  server = await startTestServer({ books: { time_zone: "Asia/Tokyo" } });
  await server.send([
    costing(1, "2024-02-10T20:00:00Z"),
    costing(2, "2024-03-10T12:00:00Z"),
    // It is April in Tokyo.
    span(chat("acme", "house", 5, 5), { at: "2024-03-31T20:00:00Z" }),
    ...[1, 2, 5].map((days) => costing(days, `${daysAgo(days)}T12:00:00Z`)),
  ]);
});

async function openOn(day: string, address: string) {
  const { page } = await openConsole(server, "?view=limits", { permissions: ["clipboard-read", "clipboard-write"] });
  await page.clock.setFixedTime(`${day}T12:00:00Z`);
  await page.goto(new URL(address, server.url).href);
  return page;
}

async function copied(page: Page) {
  await loaded(page);
  await press(page, "Copy link");
  await shows(page.getByRole("status"), "The link is copied.");
  return page.evaluate<string>("navigator.clipboard.readText()");
}

test.each(["Asia/Kolkata", "Asia/Calcutta"])("typing %s chooses that zone", async (zone) => {
  const { page } = await openConsole(server, "?view=explore&by=day&from=2024-02-01&to=2024-02-29");
  await hasColumn(page, "Day", ["Feb 10, 2024"]);
  await page.getByLabel("Time zone").pressSequentially(zone);
  await hasColumn(page, "Day", ["Feb 11, 2024"]);
  expect(search(page.url()).time_zone).toBe(zone);
});

test("a zone that does not exist is named", async () => {
  const { page } = await openConsole(server, "?view=calls&time_zone=Asia/Nowhere");
  await shows(page.locator(".page-head"), "Asia/Nowhere is not a time zone, so this is in UTC");
});

test("a named period shows its dates, and its address means those dates in the next month too", async () => {
  const page = await openOn("2024-03-31", "?view=calls");
  await page.getByLabel("Period").selectOption("Last month");
  await shows(page.locator(".extent"), /^Feb 1, 2024 – Feb 29, 2024\s*$/);
  expect(await page.getByLabel("Period").inputValue()).toBe("last-month");
  const later = await openOn("2024-04-01", page.url());
  await shows(region(later, "Billed calls"), "1 call · Cost $1.00");
  await follow(later, "Show “Last month” as of now");
  await shows(region(later, "Billed calls"), "2 calls · Cost ≥ $2.00");
});

test("a copied link names the dates and the month that the address left unsaid", async () => {
  expect(search(await copied(await openOn("2024-03-31", "?view=calls")))).toMatchObject({
    from: "2024-03-02",
    to: "2024-03-31",
  });
  expect(search(await copied(await openOn("2024-03-31", "?view=statements"))).month).toBe("2024-03");
});

test.each([
  { period: `from=${daysAgo(3)}&to=${daysAgo(1)}`, bars: 3, spent: ["$2.00", "$1.00"] },
  { period: `from=${daysAgo(1)}&to=${daysAgo(1)}&time_zone=Asia/Kolkata`, bars: 24, spent: ["$1.00"] },
  // Summer time began on this day.
  { period: "from=2024-03-10&to=2024-03-10&time_zone=America/New_York", bars: 23, spent: ["$2.00"] },
  { period: "from=2024-03-10T11:00:00Z&to=2024-03-10T12:59:59Z", bars: 2, spent: ["$2.00"] },
  { period: "from=2024-02-01&to=2024-02-29", bars: 29, spent: ["$1.00"] },
])("the overview's chart has just the period $period", async ({ period, bars, spent }) => {
  const { page } = await openConsole(server, `?${period}`);
  const chart = page.getByRole("slider");
  expect(await chart.getAttribute("aria-valuemax")).toBe(String(bars - 1));
  const amounts: string[] = [];
  for (let bar = 0; bar < bars; bar++) {
    await chart.press(bar === 0 ? "Home" : "ArrowRight");
    amounts.push(/Spend (\S+),/.exec((await chart.getAttribute("aria-valuetext")) ?? "")?.[1] ?? "");
  }
  expect(amounts.filter((amount) => amount !== "$0.00")).toEqual(spent);
});

test("the books name their time zone, their links keep it, and a statement in another one says so", async () => {
  const { page } = await openConsole(server, "?view=months&month=2024-04&model=gpt-4o");
  await shows(page.locator("main"), "the books' time zone, Asia/Tokyo. The other pages are in UTC");
  expect(await page.getByLabel("Time zone").count()).toBe(0);
  await follow(page, "Price them");
  await shows(region(page, "Unpriced models"), "acme / house · 1 call");
  await page.goto(`${server.url}/?view=statements&month=2024-04`);
  await shows(page.locator("main"), "No calls in this month");
  await follow(page, "Use Asia/Tokyo");
  await hasColumn(page, "Charge", ["Unknown"]);
  await eventually(async () => expect(await page.getByText("The books are kept in").count()).toBe(0));
});
