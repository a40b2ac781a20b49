import { beforeAll, expect, test } from "vitest";
import { createDemoBudgets, sendDemoHistory } from "../../src/features/demo/demo.ts";
import { startTestServer, type TestServer } from "../support/server.ts";
import { axeFindings, loaded, openConsole, press } from "./support/browser.ts";

let demo: TestServer;

beforeAll(async () => {
  demo = await startTestServer();
  await createDemoBudgets({ url: demo.url });
  await sendDemoHistory({ url: demo.url }, 9);
  const { budgets } = await demo.get("/costs/budgets");
  const { by_day } = await demo.get("/api/v1/usage/summary?model=gpt-5");
  const bill = by_day.map(
    ({ date, cost_usd }: { date: string; cost_usd: number }) => `${date},gpt-5,${(cost_usd * 0.85).toFixed(6)}`,
  );
  const replies = [
    await demo.request("POST", `/api/v1/budgets/${budgets[0].id}/increases`, { amount_usd: 5, reason: "launch" }),
    await demo.request("POST", "/costs/limits", { name: "Pace", requests_per_minute: 600 }),
    await demo.request("POST", "/api/v1/prices/rules", { model: "gpt-5", markup_percent: 10 }),
    await fetch(`${demo.url}/api/v1/reconciliation/bills?provider=openai`, {
      method: "POST",
      body: ["date,model,amount", ...bill].join("\n"),
    }),
  ];
  expect(replies.map(({ status }) => status)).toEqual([201, 201, 201, 200]);
});

const QUESTIONS: Record<string, string> = {
  "?view=what-if": "&ask.target_model=gpt-5-mini",
  "?view=estimate": "&ask.model=gpt-5&ask.input_tokens=2000",
  "?view=explain": "&ask.model=gpt-5",
};

const DIALOGS: Record<string, string> = {
  "?view=explore": "Add filter",
  "?view=budgets": "New budget",
  "?view=prices": "New rule",
  "?view=reconciliation": "Upload a bill",
};

// The pages come from the console's own menus, so a new one is covered without being named here.
test.each([
  { name: "in light", options: {} },
  { name: "in dark", options: { colorScheme: "dark" } },
  { name: "on a phone", options: { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true } },
  { name: "on an empty ledger", options: {}, empty: true },
] as const)("every page loads, fits and passes axe $name", async (mode) => {
  const server = "empty" in mode ? await startTestServer() : demo;
  const { page } = await openConsole(server, "", mode.options);
  const findings: string[] = [];
  const inspect = async (name: string) => {
    await loaded(page);
    const wider = await page.evaluate<number>(`document.documentElement.scrollWidth - ${page.viewportSize()?.width}`);
    const found = [...(await axeFindings(page)), ...(await page.getByRole("alert").allInnerTexts())];
    findings.push(...[...found, ...(wider > 0 ? [`${wider} pixels too wide`] : [])].map((text) => `${name}: ${text}`));
  };
  const pages = new Set(["./"]);
  for (const href of pages) {
    await page.goto(new URL(href + (QUESTIONS[href] ?? ""), server.url).href);
    await inspect(href);
    for (const link of await page.locator(".sidebar nav a, .tabs a").all())
      pages.add((await link.getAttribute("href")) ?? "");
    if (DIALOGS[href]) await press(page, DIALOGS[href]);
    else if (href === "?view=calls" && server === demo) await page.locator("tbody a").first().click();
    else continue;
    await page.getByRole("dialog").waitFor();
    await inspect(`${href}, with its dialog`);
  }
  expect(findings).toEqual([]);
  expect(pages.size).toBeGreaterThanOrEqual(19);
});

test("the theme follows the system until one is chosen, and is then remembered", async () => {
  const { page } = await openConsole(demo, "?view=limits", { colorScheme: "dark" });
  const background = () => page.evaluate("getComputedStyle(document.body).backgroundColor");
  await loaded(page);
  expect(await background()).toBe("rgb(14, 16, 21)");
  await page.getByLabel("Theme").selectOption("Light theme");
  await page.reload();
  await loaded(page);
  expect(await background()).toBe("rgb(246, 247, 249)");
});

test("on a phone the menu opens, and a first tap on the chart shows a day before a second opens it", async () => {
  const { page } = await openConsole(demo, "?view=limits", {
    viewport: { width: 360, height: 740 },
    isMobile: true,
    hasTouch: true,
  });
  await page.getByRole("button", { name: "Menu" }).tap();
  await page.getByRole("link", { name: "Overview" }).tap();
  // The forecast adds days to the chart, which would put another one under the finger.
  await page.getByText("Forecast, with its").waitFor();
  await page.getByRole("slider").tap();
  await page.locator(".tooltip").waitFor();
  const isAnomaly = (await page.locator(".tooltip").innerText()).includes("Anomaly");
  await page.getByRole("slider").tap();
  await page.waitForURL(isAnomaly ? /view=why/ : /view=explore/);
});
