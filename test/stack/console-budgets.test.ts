import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { expect, test } from "vitest";
import { createBudget, decide, spend } from "../features/budgets/support.ts";
import { cleanUp } from "../support/cleanup.ts";
import { eventually } from "../support/eventually.ts";
import { startTestServer } from "../support/server.ts";
import { axeFindings, fill, follow, openConsole, press, shows } from "./support/browser.ts";

const hook = createServer((request, reply) => request.resume().on("end", () => reply.end()));
await once(hook.listen(0, "127.0.0.1"), "listening");
cleanUp(() => hook.close().closeAllConnections());
const channels = ["finance", "on-call"].map((name) => ({
  name,
  type: "webhook",
  secret: "a-secret-for-this-test",
  url: `http://127.0.0.1:${(hook.address() as AddressInfo).port}/${name}`,
}));

const server = await startTestServer({ access: { require_keys: true }, alerts: { channels } });
const [platform, admin] = [await server.key("platform"), await server.key("admin", "acme")];

async function openBudgets(key: string, width = 1280) {
  const { page } = await openConsole(server, "?view=budgets", { viewport: { width, height: 900 } });
  await fill(page, { "API key": key });
  await press(page, "Sign in");
  return {
    page,
    dialog: page.getByRole("dialog").last(),
    card: (name: string) => page.getByRole("article", { name, exact: true }),
  };
}

test("a budget for each user is made in plain words, and one member is raised under the same hard limit", async () => {
  await server.send([spend(2, { "user.id": "ann" })], admin);
  const { page, dialog, card } = await openBudgets(admin);
  await press(page, "New budget");
  await fill(dialog, { Name: "Chat", Project: "p", "Limit (USD)": "2" });
  await dialog.getByLabel("Applies to").selectOption("Each user");
  await dialog.getByLabel("Period").selectOption("Yearly");
  await dialog.getByLabel("Hard limit").check();
  await press(dialog, "Save budget");
  await press(card("Chat"), "Members of Chat");
  await press(dialog, "Raise the limit of ann");
  await shows(dialog, "All else stays: yearly, with a hard limit.");
  expect(await axeFindings(page)).toEqual([]);
  await fill(dialog, { "Limit (USD)": "$50" });
  await press(dialog, "Save limit");
  await shows(page.getByRole("list", { name: "Members" }), "ann Own limit Change $2.00 of $50.00");
  await page.keyboard.press("Escape");
  await page.getByRole("dialog").waitFor({ state: "detached" });
  await shows(card("ann: Chat"), 'Replaces "Chat" ($2.00 yearly) for user "ann".');
  const asAnn = (usd: number) => decide(server, usd, { user_id: "ann" }, admin);
  expect([await asAnn(49), await asAnn(40)]).toEqual(["deny", "allow"]);
});

test("a budget that would have no effect, or would lift a hard limit, says so before it is saved and after", async () => {
  await createBudget(
    server,
    { name: "Daily", project_id: "q", each: "user_id", period: "daily", hard_limit: true },
    admin,
  );
  const { page, dialog, card } = await openBudgets(admin);
  await press(page, "New budget");
  await fill(dialog, { Name: "Bob", Project: "q", User: "bob", "Limit (USD)": "50" });
  await press(dialog, "Save budget");
  await shows(dialog, 'which still stops user "bob". To replace it, this one must be daily.');
  await dialog.getByLabel("Period").selectOption("Daily");
  await press(dialog, "Save budget");
  await shows(dialog, "removes its hard limit");
  expect(JSON.stringify(await server.get("/costs/budgets", admin))).not.toContain("Bob");
  await press(dialog, "Save anyway");
  await shows(card("Bob"), "removes its hard limit");
});

test("every member can be reached, and no amount is cut on a phone", async () => {
  await createBudget(server, { name: "Many", project_id: "many", each: "user_id", limit_usd: 900 }, admin);
  const idOf = (n: number) => `${"a-long-directory-name/".repeat(4)}user-${n}`;
  const calls = Array.from({ length: 120 }, (_, n) =>
    spend(900 - n, { "spanledger.project": "many", "user.id": idOf(n) }),
  );
  await server.send(calls, admin);
  const { page, dialog, card } = await openBudgets(admin, 390);
  await press(card("Many"), "Members of Many");
  for (const within of [card("Many"), dialog]) {
    const isWhole = await within.getByText("$900.00 of $900.00").evaluate((amount) => {
      const text = document.createRange();
      text.selectNodeContents(amount);
      return text.getBoundingClientRect().right <= Math.min(innerWidth, amount.getBoundingClientRect().right + 1);
    });
    expect(isWhole).toBe(true);
  }
  await press(dialog, "Next");
  await shows(dialog, "51–100 of 120");
  await press(dialog, "Next");
  await shows(dialog, "user-119 Raise $781.00 of $900.00");
  await dialog.getByLabel("Find a member").fill("USER-42");
  await shows(page.getByRole("list", { name: "Members" }), /^\S+user-42 Raise \$858.00 of \$900.00 95%$/);
});

test("a tenant sees the platform's budget that denies its calls, without its figures", async () => {
  await createBudget(server, { name: "Everyone", project_id: null, limit_usd: 777, hard_limit: true }, platform);
  await server.request("POST", "/costs/limits", { name: "Pace", requests_per_minute: 600 }, platform);
  await server.send([spend(888, { "tenant.id": "other" })], platform);
  const { page, card } = await openBudgets(await server.key("admin", "new"));
  await shows(card("Everyone"), /Used up: checked calls are denied.*Set by the platform/);
  expect(await page.locator("main").innerText()).not.toMatch(/No budgets yet|\$\d/);
  expect(await axeFindings(page)).toEqual([]);
  await follow(page, "Limits");
  await shows(page.locator("main"), "Pace At most 600 requests a minute");
});

test("a budget's alerts go to the channel that was ticked, and the alert says when", async () => {
  await server.send([spend(2, { "spanledger.project": "told" })], platform);
  const { page, dialog, card } = await openBudgets(platform);
  await press(page, "New budget");
  await fill(dialog, { Name: "Told", Project: "told", "Limit (USD)": "1" });
  await dialog.getByLabel("finance").check();
  await press(dialog, "Save budget");
  await shows(card("Told"), "Alerts go to finance");
  await eventually(async () => {
    const [alert] = (await server.get("/costs/alerts/told", platform)).alerts;
    expect(alert.deliveries).toMatchObject([{ channel: "finance", status: "sent" }]);
  });
  await page.goto(`${server.url}/?view=alerts`);
  await shows(page.getByRole("listitem").filter({ hasText: '"Told"' }), /Raised: sent to finance, \w+ \d+, \d\d:\d\d/);
});
