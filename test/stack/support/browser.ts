import { readFile } from "node:fs/promises";
import axe from "axe-core";
import { type Browser, type BrowserContextOptions, chromium, type Locator, type Page } from "playwright-core";
import { afterAll, expect, onTestFinished } from "vitest";
import { cleanUp } from "../../support/cleanup.ts";
import { eventually } from "../../support/eventually.ts";
import { aptProgram } from "./tools.ts";

/** Without these, Chromium calls its maker's servers as it starts. */
const QUIET = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

let browser: Browser | undefined;

afterAll(() => browser?.close());

/**
 * A page of the console. The test fails if the page logs an error that it does not take out of `problems`, opens
 * an alert box, asks a server that is not in `otherOrigins` for anything, or puts a key in an address.
 */
export async function openConsole(
  server: { url: string; otherOrigins?: string[] },
  search = "",
  options: BrowserContextOptions = {},
) {
  browser ??= await chromium.launch({ executablePath: await aptProgram("chromium"), args: QUIET });
  const context = await browser.newContext({ viewport: { width: 1360, height: 900 }, ...options });
  const page = await context.newPage();
  const problems: string[] = [];
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
  page.on("pageerror", (error) => problems.push(String(error)));
  page.on("dialog", (dialog) => dialog.dismiss().then(() => problems.push(`An alert box: ${dialog.message()}`)));
  page.on("request", (request) => {
    const url = request.url();
    if (![server.url, ...(server.otherOrigins ?? [])].includes(new URL(url).origin) || url.includes("slk_"))
      problems.push(`A request to ${url}`);
  });
  cleanUp(() => context.close());
  onTestFinished(() => void expect(problems).toEqual([]));
  await page.goto(`${server.url}/${search}`);
  return { page, problems };
}

export async function loaded(page: Page) {
  await page.locator("h1").waitFor();
  await eventually(async () => {
    expect(await page.getByRole("progressbar").or(page.getByText("Loading…")).count()).toBe(0);
  });
}

export const shows = (part: Locator, text: string | RegExp) =>
  eventually(async () => expect((await part.innerText()).replace(/\s+/g, " ")).toMatch(text));

/** Waits until a table's column of this heading has these cells. */
export const hasColumn = (page: Page, heading: string, cells: string[]) =>
  eventually(async () => {
    const place = (await page.locator("th").allInnerTexts()).indexOf(heading) + 1;
    expect(await page.locator(`tbody td:nth-child(${place})`).allInnerTexts()).toEqual(cells);
  });

export const press = (within: Page | Locator, name: string) =>
  within.getByRole("button", { name, exact: true }).click();

export const follow = (within: Page | Locator, name: string) => within.getByRole("link", { name, exact: true }).click();

export const region = (page: Page, name: string) => page.getByRole("region", { name, exact: true });

export async function fill(within: Page | Locator, fields: Record<string, string>) {
  for (const [label, value] of Object.entries(fields)) await within.getByLabel(label, { exact: true }).fill(value);
}

export async function downloaded(page: Page, button: string) {
  const [download] = await Promise.all([page.waitForEvent("download"), press(page, button)]);
  return { name: download.suggestedFilename(), text: await readFile(await download.path(), "utf8") };
}

/** What axe finds on the page as it stands, of any severity. */
export async function axeFindings(page: Page): Promise<string[]> {
  await page.evaluate(`if (!window.axe) { ${axe.source} }`);
  const { violations } = await page.evaluate<axe.AxeResults>(
    "axe.run({ preload: false, resultTypes: ['violations'] })",
  );
  return violations.flatMap(({ id, impact, nodes }) =>
    nodes.map(({ html }) => `${impact} ${id}: ${html.slice(0, 160)}`),
  );
}
