import { expect, test } from "vitest";
import { OURS, plantBooks, SECRETS } from "../app/support/planted-books.ts";
import { upload } from "../features/prices/support.ts";
import { startTestServer } from "../support/server.ts";
import {
  axeFindings,
  downloaded,
  fill,
  follow,
  hasColumn,
  loaded,
  openConsole,
  press,
  shows,
} from "./support/browser.ts";

const server = await startTestServer({ access: { require_keys: true } });
const platform = await server.key("platform");
await plantBooks(server, platform);
const bill = `date,provider,model,cost_usd\n${new Date().toISOString().slice(0, 10)},openai,gpt-4o,600`;
expect((await upload(server, "/api/v1/reconciliation/bills", bill, platform)).status).toBe(200);

async function signedIn(key: string, search = "") {
  const { page } = await openConsole(server, search);
  await fill(page, { "API key": key });
  await press(page, "Sign in");
  await page.getByRole("navigation", { name: "Pages", exact: true }).waitFor();
  await loaded(page);
  return page;
}

const menuOf = (page) => page.getByRole("navigation", { name: "Pages", exact: true }).getByRole("link");

const CHANGES =
  /^(New|Edit|Delete|Import|Upload|Pull|Accept|Book|Close \w+ \d|Reopen|Void|End|Undo|Sync|Acknowledge|Resolve|Approve|Reject|Raise|Correct|Stop|Re-price|Preview|Download the latest)\b/;

/** The buttons that change something, on every page of the menu. A refused request fails the test by itself. */
async function changesOffered(page) {
  const offered: string[] = [];
  for (const section of await menuOf(page).all()) {
    await section.click();
    const tabs = await page.locator("main > .tabs a").all();
    for (const tab of tabs.length > 0 ? tabs : [section]) {
      await tab.click();
      await loaded(page);
      offered.push(...(await page.locator("main button").allInnerTexts()).filter((text) => CHANGES.test(text.trim())));
    }
  }
  return offered;
}

test("an auditor has every page that the platform has, and no button that changes anything", async () => {
  const platforms = await signedIn(platform);
  const [menu, offered] = [await menuOf(platforms).allInnerTexts(), await changesOffered(platforms)];
  expect(offered).toEqual(expect.arrayContaining(["New budget", "Upload a bill", "Void", "Book the difference"]));
  await platforms.close();

  const page = await signedIn(await server.key("auditor"), "?view=charges");
  await shows(page.locator("main"), "Reserved-capacity");
  expect(await menuOf(page).count()).toBe(menu.length);
  expect(await changesOffered(page)).toEqual([]);
  await follow(page, "Statements");
  expect((await downloaded(page, "Statement CSV")).name).toMatch(/^spanledger-statement-[\d-]+-all-tenants\.csv$/);
  await page.getByLabel("Tenant", { exact: true }).selectOption(OURS);
  await shows(page.locator("main"), `Covers only the tenant ${OURS}.`);
}, 240_000);

test("a read key is told that it sees one tenant, and so is its file", async () => {
  const page = await signedIn(await server.key("read", OURS), "?view=statements");
  await shows(page.locator("main"), `This key sees only the tenant ${OURS}.`);
  expect((await downloaded(page, "FOCUS")).name).toMatch(/-tenant-acme\.csv$/);
});

test("a customer has its usage and its statement, even from a link that asks for more", async () => {
  const page = await signedIn(
    await server.key("customer", OURS),
    "?by=tier&sort=cost&call=1&tag.band=x&tenant_id=rival",
  );
  expect(await menuOf(page).allInnerTexts()).toEqual(["Usage", "Statements"]);
  await hasColumn(page, "Charge", ["$831.78", "$682.49", "Unknown"]);
  await shows(page.locator("main"), "leave out 1 call with no price yet");
  expect(await axeFindings(page)).toEqual([]);
  const seen = [await page.locator("body").innerText(), (await downloaded(page, "Export CSV")).text];
  await follow(page, "Statements");
  await hasColumn(page, "Project", ["marked", "plain", "unknown"]);
  await shows(page.locator("tfoot"), "$1,514.27");
  expect(await axeFindings(page)).toEqual([]);
  seen.push(await page.locator("body").innerText(), (await downloaded(page, "Statement CSV")).text);
  for (const secret of [...Object.values(SECRETS), /\bcost(\b|_)|markup/i]) expect(seen.join()).not.toMatch(secret);
  await page.goto(`${server.url}/?view=prices`);
  await shows(page.locator("main"), "There is no such page");
});
