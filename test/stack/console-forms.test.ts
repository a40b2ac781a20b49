import type { Locator } from "playwright-core";
import { expect, test } from "vitest";
import { spend } from "../features/budgets/support.ts";
import { eventually } from "../support/eventually.ts";
import { startTestServer } from "../support/server.ts";
import { axeFindings, fill, hasColumn, openConsole, press, region, shows } from "./support/browser.ts";

const server = await startTestServer();

/** A field with all that is said beneath it. */
const field = (within: Locator, label: string) => within.getByLabel(label, { exact: true }).locator("..");

async function openForm(view: string, button: string) {
  const { page, problems } = await openConsole(server, `?view=${view}`);
  await press(page, button);
  return { page, problems, dialog: page.getByRole("dialog") };
}

const saved = async (dialog: Locator, button: string) => {
  await press(dialog, button);
  await dialog.waitFor({ state: "detached" });
};

const named = async (path: string, name: string) =>
  (await server.get(path))[path.split("/").at(-1)].filter((one) => (one.name ?? one.model) === name);

test("a budget and a limit take numbers as people type them, and say beside the field what to change", async () => {
  const { page, problems, dialog } = await openForm("budgets", "New budget");
  await fill(dialog, { "Limit (USD)": "1.250" });
  await press(dialog, "Save budget");
  await shows(field(dialog, "Name"), "Fill this in.");
  await shows(field(dialog, "Limit (USD)"), "Write 1250 or 1.25.");
  expect(await axeFindings(page)).toEqual([]);

  await dialog.getByText("More settings").click();
  await fill(dialog, { Name: "Typed", "Limit (USD)": "$10k", "Low from (%)": "50 %", "Months start on day": "32" });
  await shows(field(dialog, "Limit (USD)"), "Read as $10,000.00");
  await dialog.getByText("More settings").click();
  await press(dialog, "Save budget");
  await shows(field(dialog, "Months start on day"), "Must be a day of the month, from 1 to 31.");
  expect(await dialog.innerText()).not.toMatch(/Invalid|reset_day/);
  expect(problems.splice(0)).toEqual([expect.stringContaining("400")]);
  await fill(dialog, { "Months start on day": "1", "Limit (USD)": "1.1250" });
  await saved(dialog, "Save budget");
  // The stored amount has three decimals, and is not asked about again.
  await press(page, "Edit Typed");
  await saved(dialog, "Save budget");
  expect(await named("/costs/budgets", "Typed")).toMatchObject([{ limit_usd: 1.125, downgrade_at_percent: 50 }]);

  await page.goto(`${server.url}/?view=limits`);
  await press(page, "New limit");
  await fill(dialog, { Name: "Pace", "Tokens a minute": "10k", "Requests a minute": "1,000" });
  await saved(dialog, "Save limit");
  await shows(page.locator("main"), "At most 1,000 requests a minute, 10,000 tokens a minute");
});

test("a price of 1.250 beside 2,5 is asked about, and is not saved as 1,250", async () => {
  const { dialog, problems } = await openForm("prices", "New rule");
  const [input, output] = ["Input (USD / 1M tokens)", "Output (USD / 1M tokens)"];
  await fill(dialog, { Model: "typed-1", [input]: "1.250", [output]: "2,5", "First day (UTC)": "soon" });
  await press(dialog, "Save rule");
  await shows(field(dialog, input), "could mean two things");
  await fill(dialog, { [input]: "$1,25" });
  await press(dialog, "Save rule");
  await shows(field(dialog, "First day (UTC)"), '"soon"');
  expect(problems.splice(0)).toEqual([expect.stringContaining("400")]);
  await fill(dialog, { "First day (UTC)": "" });
  await saved(dialog, "Save rule");
  expect(await named("/api/v1/prices/rules", "typed-1")).toMatchObject([{ input: 1.25, output: 2.5 }]);
});

test("a charge is read in its own currency, and an exchange rate with a decimal comma", async () => {
  const { page, problems, dialog } = await openForm("rates", "Add a rate");
  await fill(dialog, { Date: "2026-03", "One unit of": "euro", Buys: "1,0850", Of: "USD" });
  await press(dialog, "Preview");
  await field(dialog, "One unit of").getByRole("alert").waitFor();
  await fill(dialog, { "One unit of": "EUR" });
  await press(dialog, "Preview");
  await saved(dialog, "Import");
  await shows(page.locator("main"), "1.085 USD");

  await page.goto(`${server.url}/?view=charges`);
  await press(page, "New charge");
  await dialog.getByText("Capacity, fixed shares").click();
  await fill(dialog, { Name: "Seats", Amount: "-€1.200,50", "First day": "2026-03-02", "Last day": "2026-03-01" });
  await fill(dialog, { Shares: "red=62,5%, blue=37,5%" });
  await press(dialog, "Add");
  await shows(field(dialog, "Amount"), "Write it in USD");
  await fill(dialog, { Currency: "eur" });
  await press(dialog, "Add");
  await shows(field(dialog, "Last day"), "This is before “First day” (2026-03-02).");
  await fill(dialog, { "Last day": "" });
  await saved(dialog, "Add");
  const shares = { "tag.team": { red: 62.5, blue: 37.5 } };
  expect(await named("/api/v1/charges", "Seats")).toMatchObject([{ amount: -1200.5, currency: "EUR", shares }]);
  expect(problems.splice(0)).toEqual([expect.stringContaining("400")]);
});

test("a question needs no provider where one sells the model, and its refusal stands beside the field", async () => {
  const { page, problems } = await openConsole(server, "?view=estimate");
  const main = page.locator("main");
  await fill(main, { Model: "llama-3.3-70b-versatile", "Input tokens": "10k" });
  await press(main, "Estimate");
  await shows(main, "only groq has a price");
  expect(new URL(page.url()).searchParams.get("ask.input_tokens")).toBe("10000");
  await fill(main, { Model: "openai/gpt-oss-120b" });
  await press(main, "Estimate");
  await shows(main, "Choose a provider:");
  await fill(main, { "Input tokens": "900 billion" });
  await press(main, "Estimate");
  await shows(field(main, "Input tokens").getByRole("alert"), /^Must be/);
  expect(problems.splice(0)).toEqual([expect.stringContaining("400")]);
});

test("a filter offers the words that the list shows", async () => {
  await server.send([spend(1, { "user.id": "fine" }), spend(2, { "user.id": "broken" }, { failed: true })]);
  const { page, dialog } = await openForm("calls", "Add filter");
  await dialog.getByLabel("Field").selectOption("Status");
  await dialog.getByLabel("Value").selectOption("Failed");
  await saved(dialog, "Add filter");
  await shows(region(page, "Filters"), "Status Failed");
  await hasColumn(page, "User", ["broken"]);
});

test("Escape closes an untouched form, and asks before it discards a filled one", async () => {
  const { page, dialog } = await openForm("budgets", "New budget");
  await page.keyboard.press("Escape");
  await dialog.waitFor({ state: "detached" });
  await press(page, "New budget");
  await fill(dialog, { Name: "Half done" });
  for (let presses = 0; presses < 5; presses += 1) await page.keyboard.press("Escape");
  await shows(dialog, "Discard what you entered?");
  expect(await axeFindings(page)).toEqual([]);
  await press(dialog, "Keep editing");
  expect(await dialog.getByLabel("Name", { exact: true }).inputValue()).toBe("Half done");
  await press(dialog, "Close");
  await saved(dialog, "Discard");
});

test.each([
  {
    view: "budgets",
    open: "New budget",
    path: "/costs/budgets",
    save: "Save budget",
    fields: { Name: "retried", "Limit (USD)": "5" },
  },
  {
    view: "charges",
    open: "New charge",
    path: "/api/v1/charges",
    save: "Add",
    fields: { Name: "retried", Amount: "5", "First day": "2026-03-02" },
  },
])("a save under $view whose answer was lost is not made twice", async ({ view, open, path, save, fields }) => {
  const { page, problems, dialog } = await openForm(view, open);
  let isLost = false;
  await page.route(server.url + path, async (route) => {
    if (isLost || route.request().method() !== "POST") return route.continue();
    isLost = true;
    await route.fetch();
    await route.abort();
  });
  await fill(dialog, fields);
  await press(dialog, save);
  await shows(dialog.getByRole("alert"), "cannot be reached");
  await saved(dialog, save);
  expect(await named(path, "retried")).toHaveLength(1);
  expect(problems.splice(0)).toEqual([expect.stringContaining("ERR_FAILED")]);
});

test("a double click resolves one alert, and Undo brings it back", async () => {
  for (const name of ["one", "two"])
    await server.request("POST", "/costs/budgets", { name, project_id: "slip", limit_usd: 1 });
  await server.send([spend(2, { "spanledger.project": "slip" })]);
  const resolved = async () => (await server.get("/costs/alerts?status=resolved")).alerts.length;
  const { page } = await openConsole(server, "?view=alerts");
  const buttons = page.getByRole("button", { name: /^Resolve/ });
  await buttons.first().click();
  await page.getByRole("button", { name: "Undo" }).waitFor();
  const open = (await server.get("/costs/alerts?status=open")).alerts.length;
  await eventually(async () => expect(await buttons.count()).toBe(open));
  // The next alert's button has moved under the pointer by the time of the second click.
  await buttons.first().hover();
  await page.mouse.down({ clickCount: 2 });
  await page.mouse.up({ clickCount: 2 });
  await press(page, "Undo");
  await eventually(async () => expect(await buttons.count()).toBe(open + 1));
  expect(await resolved()).toBe(0);
});
