import type { Page } from "playwright-core";
import { beforeAll, expect, test } from "vitest";
import { eventually } from "../support/eventually.ts";
import { startTestServer, type TestServer } from "../support/server.ts";
import { chat, span } from "../support/spans.ts";
import { follow, loaded, openConsole, press, shows } from "./support/browser.ts";

let server: TestServer;

const long = (name: string, index = 0) => `${name}_${index}_${"0123456789abcdef".repeat(6)}`;

beforeAll(async () => {
  server = await startTestServer();
  const call = (index: number) =>
    chat("openai", long("model"), 123_456, 7890, {
      "gen_ai.usage.cost": 1234.5 + index,
      "gen_ai.agent.name": index % 2 ? "codex" : long("agent"),
      "tenant.id": long("tenant", index % 2),
      "user.id": long("user", index),
      "session.id": long("session", index),
      "spanledger.project": long("project", index),
      "spanledger.request_id": long("request", index),
      "spanledger.job_type": index % 3 ? undefined : long("job"),
      "spanledger.tag.repository": long("repository"),
      "spanledger.usage_estimated": true,
    });
  const from = { scope: long("tracer"), resource: { "service.name": long("service") } };
  await server.send(Array.from({ length: 60 }, (_, index) => span(call(index), { ...from, failed: index === 59 })));
  const post = (path: string, body: string) => fetch(server.url + path, { method: "POST", body });
  const today = new Date().toISOString().slice(0, 10);
  const replies = [
    await post("/api/v1/mappings", `user_id,team,from\n${long("user")},${long("team")},2024-01-01`),
    await post("/api/v1/reconciliation/bills?provider=openai", `date,model,amount\n${today},${long("model")},70000`),
    await server.request("POST", "/costs/budgets", { name: long("budget"), each: "user_id", limit_usd: 1290 }),
  ];
  expect(replies.filter(({ status }) => status >= 300)).toEqual([]);
});

/** What is wider than its place: the page, or a table, whose last column is then out of sight. */
const overflows = (page: Page) =>
  page.evaluate<string[]>(`[document.documentElement, ...document.querySelectorAll(".table")]
    .filter((part) => part.scrollWidth > part.clientWidth)
    .map((part) => (part.firstElementChild.ariaLabel ?? "the page") + " by " + (part.scrollWidth - part.clientWidth))`);

// The pages come from the console's own menus, so a new one is covered without being named here.
test("with long ids, no page or table scrolls sideways at 1280, 1024 or 390 pixels", async () => {
  const { page } = await openConsole(server, "?view=limits");
  const pages = new Set(["./", "?view=explore&by=request_id", `?view=calls&user_id=${long("user")}`]);
  pages.add(`?view=months&month=${new Date().toISOString().slice(0, 7)}`);
  const found: string[] = [];
  for (const href of pages) {
    await page.goto(new URL(href, server.url).href);
    await loaded(page);
    for (const width of [1280, 1024, 390]) {
      await page.setViewportSize({ width, height: 800 });
      await page.evaluate("new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)))");
      found.push(...(await overflows(page)).map((part) => `${href} at ${width}: ${part}`));
    }
    const links = await page.evaluate<string[]>(
      `[...document.querySelectorAll(".sidebar nav a, .tabs a")].map((link) => link.getAttribute("href"))`,
    );
    if (!href.includes("&")) for (const link of links) pages.add(link);
  }
  expect(found).toEqual([]);
  expect(pages.size).toBeGreaterThan(25);
});

test.each([1280, 1024, 390])("at %i pixels a call's cost and its failure are in sight", async (width) => {
  const { page } = await openConsole(server, "?view=calls&sort=cost", { viewport: { width, height: 800 } });
  await loaded(page);
  for (const text of ["Failed", "$1,293.500000"]) {
    const box = await page.locator("tbody").getByText(text).filter({ visible: true }).boundingBox();
    expect(box && box.x > 0 && box.x + box.width < width).toBe(true);
  }
});

test("Back and a reload return to where the page was scrolled", async () => {
  const { page } = await openConsole(server, "?view=explore&by=user_id");
  await loaded(page);
  const row = page.locator("tbody a").nth(40);
  await row.scrollIntoViewIfNeeded();
  const top = await page.evaluate<number>("scrollY");
  expect(top).toBeGreaterThan(500);
  await row.click();
  await shows(page.locator("main"), "Cost by session");
  for (const step of [() => page.goBack(), () => page.reload()]) {
    await step();
    await shows(page.locator("main"), "Cost by user");
    await eventually(async () => expect(await page.evaluate("scrollY")).toBe(top));
  }
});

test("Back does not open a call that was closed, whether it was opened here or by a link", async () => {
  const { page } = await openConsole(server, "?view=limits");
  const dialog = page.getByRole("dialog");
  await follow(page, "Calls");
  await page.locator("tbody a").nth(40).click();
  await dialog.waitFor();
  const [link, top] = [page.url(), await page.evaluate("scrollY")];
  await press(dialog, "Close");
  await dialog.waitFor({ state: "detached" });
  expect(await page.evaluate("scrollY")).toBe(top);
  await page.goBack();
  await page.waitForURL(/view=limits/);

  await page.goto(link);
  await dialog.waitFor();
  await page.keyboard.press("Escape");
  await page.waitForURL((url) => !url.searchParams.has("call"));
  await page.goBack();
  await page.waitForURL(/view=limits/);
});
