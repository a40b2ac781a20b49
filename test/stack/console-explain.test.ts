import { beforeAll, expect, test } from "vitest";
import { reviewAnomalies } from "../../src/features/alerts/anomalies.ts";
import { addDays } from "../../src/platform/calendar.ts";
import { callsOn, plantedWeeks } from "../features/explain/planted.ts";
import { startTestServer, type TestServer } from "../support/server.ts";
import { axeFindings, follow, hasColumn, loaded, openConsole, press, region, shows } from "./support/browser.ts";

const TODAY = new Date().toISOString().slice(0, 10);
const day = (index: number) => addDays(TODAY, index - 14);
const WEEK = `from=${day(7)}&to=${day(13)}&tenant_id=default`;

let server: TestServer;
beforeAll(async () => {
  server = await startTestServer({ alerts: { anomalies: { enabled: false } } });
  const shop = (index: number, count: number, feature: string) =>
    callsOn(day(index), count, {
      more: {
        "tenant.id": "shop",
        "spanledger.project": "shop",
        "spanledger.feature": feature,
        "gen_ai.usage.cost": 1,
      },
    });
  await server.send([
    ...plantedWeeks(day(0), { "spanledger.project": "acme" }),
    ...callsOn(day(3), 4, { more: { "spanledger.feature": "retired" } }),
    ...Array.from({ length: 15 }, (_, index) => shop(index, 2, "basket")).flat(),
    ...shop(14, 30, "<b>loop</b>"),
  ]);
  await reviewAnomalies(server.app.db, server.app.config.alerts.anomalies);
}, 120_000);

test("the causes read as sentences over a waterfall, and each leads to its calls", async () => {
  const { page } = await openConsole(server, `?view=explore&${WEEK}`);
  await follow(page, "Why did it change?");
  const causes = page.getByRole("list", { name: "Causes" });
  await shows(causes, /service "search" .* added \$4\.50\. .* release 2\.4\.0.* project "acme" .* feature "summarise"/);
  await shows(page.getByRole("list", { name: "From the earlier cost to the later one" }), /Cache .* \+\$4\.50 Price/);
  await follow(page, "See the calls of cause 2");
  await loaded(page);
  expect(Object.fromEntries(new URL(page.url()).searchParams)).toMatchObject({
    view: "calls",
    project_id: "acme",
    from: day(7),
  });
  await shows(page.locator("main"), "$4.14");
  await page.goto(`${server.url}/?view=why&range=all`);
  await follow(page, "the last seven whole days");
  await shows(causes, 'service "search"');
});

test("an anomaly on the overview, and its alert, open its explanation", async () => {
  const { page } = await openConsole(server, "?tenant_id=shop");
  const explained = /Spend rose by \$30\.00 .* feature "<b>loop<\/b>" went from 0 to 30.* period is not over/;
  await page.getByRole("slider", { name: "Spend by day" }).press("Enter");
  await shows(region(page, "Why did it change?"), explained);
  await page.goto(`${server.url}/?view=alerts`);
  await page.getByRole("link", { name: /Unusual spend by project "shop"/ }).click();
  await shows(region(page, "Why did it change?"), explained);
});

test("Explore compares with the period before, sorts by the change, and keeps a group that is gone", async () => {
  const { page } = await openConsole(server, `?view=explore&by=feature&${WEEK}`);
  await shows(region(page, "Over time"), /answer.*rerank/);
  await page.getByLabel("Comparison").selectOption("before");
  await press(page, "Change");
  await hasColumn(page, "Change", ["+$3.36", "+$2.26", "+$2.25", "+$2.25", "−$0.014"]);
  await follow(page, "retired");
  await shows(page.locator("tfoot"), /Total 4 /);
});

test("a sort that the next grouping lacks gives no error", async () => {
  const { page } = await openConsole(server, `?view=explore&by=feature&against=before&sort=change&${WEEK}`);
  await page.getByLabel("Group by").selectOption("day");
  await shows(region(page, "Cost by day"), "Total");
  await page.goto(`${server.url}/?view=explore&by=model&sort=date&order=sideways&${WEEK}`);
  await shows(region(page, "Cost by model"), "gpt-4o-mini");
});

test.each([
  { width: 1280, colorScheme: "light" },
  { width: 1280, colorScheme: "dark" },
  { width: 390, colorScheme: "light" },
  { width: 390, colorScheme: "dark" },
] as const)("both pages are accessible and fit $width pixels in $colorScheme", async ({ width, colorScheme }) => {
  const { page } = await openConsole(server, "", { viewport: { width, height: 900 }, colorScheme });
  for (const view of ["why", "explore"]) {
    await page.goto(`${server.url}/?view=${view}&by=feature&against=before&${WEEK}`);
    await page.locator("tbody tr").first().waitFor();
    await loaded(page);
    expect(await axeFindings(page)).toEqual([]);
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(width);
  }
});
