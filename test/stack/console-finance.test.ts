import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { generation, KEYS, minutesAgo, startLangfuse } from "../features/langfuse/mock-langfuse.ts";
import { startTestServer } from "../support/server.ts";
import { chat, span } from "../support/spans.ts";
import {
  axeFindings,
  downloaded,
  fill,
  follow,
  hasColumn,
  openConsole,
  press,
  region,
  shows,
} from "./support/browser.ts";

const csvFile = (text: string) => ({ name: "file.csv", mimeType: "text/csv", buffer: Buffer.from(text) });

/** $2.50 of input and $1 of output. */
const gpt4o = (more = {}, at?: string) => span(chat("openai", "gpt-4o", 1_000_000, 100_000, more), { at });

test("an unpriced model is found, priced and re-priced without leaving the console", async () => {
  const server = await startTestServer();
  await server.send([span(chat("acme", "house-model", 10_000, 1000)), gpt4o()]);
  const { page } = await openConsole(server, "?view=health");
  const dialog = page.getByRole("dialog");
  await press(page, "Add a price");
  await fill(dialog, { "Input (USD / 1M tokens)": "1.10", "Output (USD / 1M tokens)": "5.50" });
  await press(dialog, "Save rule");
  await follow(page, "Re-price");
  await press(page, "Preview");
  await hasColumn(page, "Now", ["Unknown"]);
  await hasColumn(page, "Difference", ["+$0.017"]);
  expect(await axeFindings(page)).toEqual([]);
  expect((await server.get("/api/v1/usage/summary")).total_cost_usd).toBe(3.5);
  await fill(page, { "Reason, kept with every changed call": "first price" });
  await press(page, "Apply");
  await shows(region(page, "Recent re-pricings"), "first price Changed 1 of 1 call, by +$0.017 Done");
  await follow(page, "Calls");
  await page.getByRole("row", { name: "house-model" }).getByRole("link").click();
  await shows(dialog, "Re-priced from Unknown to $0.0165 by local");
});

test("price rules are imported, edited, explained and deleted", async () => {
  const server = await startTestServer();
  const { page, problems } = await openConsole(server, "?view=prices");
  const dialog = page.getByRole("dialog");
  await press(page, "Import a file");
  await dialog.getByLabel("File", { exact: true }).setInputFiles(csvFile("model;input;output\nhouse;cheap;2\n"));
  await press(dialog, "Preview");
  await shows(dialog.getByRole("alert"), "cheap");
  expect(problems.splice(0)).toEqual([expect.stringContaining("400")]);
  const file = csvFile("model;input;output;per_call;effective_until\nhouse;0,5;2;0,0000001;2099-03-31\n");
  await dialog.getByLabel("File", { exact: true }).setInputFiles(file);
  await press(dialog, "Preview");
  await shows(dialog, "Prices no known model.");
  await press(dialog, "Import anyway");
  await shows(
    region(page, "Price rules"),
    /Input \$0\.50 · Output \$2\.00 · Per call \$0\.0000001 .* until Mar 31, 2099/,
  );

  const [before] = (await server.get("/api/v1/prices/rules")).rules;
  await press(page, "Edit rates for house");
  await fill(dialog, { "Output (USD / 1M tokens)": "3" });
  await press(dialog, "Save rule");
  await shows(region(page, "Price rules"), "Output $3.00");
  expect((await server.get("/api/v1/prices/rules")).rules).toEqual([
    { ...before, output: 3, updated_at: expect.any(String) },
  ]);

  await follow(page, "Explain a price");
  await fill(page, { Model: "house" });
  await press(page, "Explain");
  await shows(region(page, "One call"), "Cost $0.0035001");
  await follow(page, "Your prices");
  await press(page, "Delete rates for house");
  await press(dialog, "Delete");
  await shows(region(page, "Price rules"), "No rules yet");
});

test("a sheet is imported for the chosen tenant, corrected and undone, and no message names a flag", async () => {
  const server = await startTestServer();
  await server.send([gpt4o({ "spanledger.tenant_id": "acme" })]);
  const { page, problems } = await openConsole(server, "?view=imports&tenant_id=acme");
  const dialog = page.getByRole("dialog");
  const preview = async (text: string) => {
    await dialog.getByLabel("File", { exact: true }).setInputFiles(csvFile(text));
    await press(dialog, "Preview");
  };
  await press(page, "Import prices");
  await preview("model,input,from\ngpt-4o,2,03/04/2026");
  await shows(dialog.getByRole("alert"), "say which with the field “Date order”");
  expect(problems.splice(0)).toEqual([expect.stringContaining("400")]);
  await preview("model,input,output\ngpt-4o,2,8");
  await shows(dialog, "1 price rule for the tenant acme.");
  await press(dialog, "Import");
  await press(page, "Import prices");
  await preview("model,input,output\ngpt-4o,2.2,8");
  await shows(dialog, /Now: input \$2, output \$8\s*After: input \$2\.2/);
  expect(await axeFindings(page)).toEqual([]);
  await press(dialog, "Import");
  await press(page, "Undo import 2");
  await press(dialog, "Undo");
  await shows(region(page, "All imports"), "Undone by local");
  expect(await axeFindings(page)).toEqual([]);
  expect((await server.get("/api/v1/prices/rules")).rules).toMatchObject([{ id: 1, tenant_id: "acme", input: 2 }]);
});

test("a bill shows its discount and its unseen traffic, and agrees once the rule is accepted", async () => {
  const server = await startTestServer();
  const days = Array.from({ length: 9 }, (_, index) => `2026-03-0${index + 1}`);
  await server.send(days.map((day) => gpt4o({}, `${day}T12:00:00Z`)));
  // A fifth off $3.50, and $10 more on the last day.
  const lines = days.map((day) => `${day},gpt-4o,${day === "2026-03-09" ? "12.80" : "2.80"}`);
  const { page } = await openConsole(server, "?view=reconciliation");
  await press(page, "Upload a bill");
  await page.getByLabel("File", { exact: true }).setInputFiles(csvFile(["date,model,amount", ...lines].join("\n")));
  await fill(page, { Provider: "openai" });
  await press(page, "Preview");
  await shows(page.getByRole("dialog"), "This would add 9, replace 0 and skip 0.");
  await press(page, "Import");
  await hasColumn(page, "Likely cause", [...Array(8).fill("Steady ratio"), "Unseen traffic"]);
  await shows(region(page, "openai"), "Proposed: 20% off");
  await press(page, "Accept the rule for openai");
  await shows(page.getByRole("dialog"), "9 calls from $31.50 to $25.20");
  await press(page, "Add and re-price");
  await hasColumn(page, "Difference", [...Array(8).fill("$0.00"), "$10.00"]);
  await hasColumn(page, "Likely cause", [...Array(8).fill("Agrees"), "Unseen traffic"]);
  await page.getByRole("button", { name: /^Delete openai/ }).click();
  await press(page, "Delete");
  await shows(region(page, "Imported bills"), "No bills yet");
});

test("a month's statement has its unattributed line, and downloads as CSV and as FOCUS", async () => {
  const server = await startTestServer();
  await server.request("POST", "/api/v1/prices/rules", { markup_percent: 10 });
  const at = "2026-03-31T12:00:00Z";
  const team = { "spanledger.tag.team": "search" };
  await server.send([gpt4o(team, at), gpt4o(team, at), gpt4o({}, at), gpt4o(team, "2026-04-01T12:00:00Z")]);
  await server.send([span(chat("acme", "unheard-of", 5, 5), { at })]);
  const { page } = await openConsole(server, "?view=statements&month=2026-03");
  await page.getByLabel("Group by").selectOption("By a tag…");
  await fill(page, { Tag: "team" });
  await press(page, "Group");
  await hasColumn(page, "Tag team", ["search", "Unattributed"]);
  await hasColumn(page, "Charge", ["$7.70", "≥ $3.85"]);
  const statement = await downloaded(page, "Statement CSV");
  expect(parse(statement.text, { bom: true, columns: true })).toMatchObject([
    { charge_usd: "7.7" },
    { charge_usd: "3.85" },
  ]);
  const focus = parse<{ BilledCost: string }>((await downloaded(page, "FOCUS")).text, { bom: true, columns: true });
  expect(focus.map((row) => Number(row.BilledCost)).sort()).toEqual([3.5, 7]);
  await shows(page.getByRole("status"), "leaves out 1 call with no price");
});

test("unit costs, what-if and the estimate give the figures worked out by hand", async () => {
  const server = await startTestServer();
  await server.send(["s-1", "s-1", "s-1", "s-2"].map((session) => gpt4o({ "session.id": session })));
  const { page } = await openConsole(server, "?view=unit-costs");
  await shows(region(page, "Average per session"), "$7.00 Median $7.00 95th percentile $10.15");
  await follow(page, "Savings");
  await follow(page, "What if");
  await fill(page, { Model: "gpt-4o-mini" });
  await press(page, "Compare");
  // Each call would be $0.15 and $0.06.
  await shows(region(page, "Would save"), "$13.16 94.0%");
  await fill(page, { Model: "gpt-4o" });
  await press(page, "Compare");
  await shows(region(page, "Would save"), "$0.00");
  await page.goBack();
  await shows(region(page, "Would save"), "$13.16");
  expect(await page.getByLabel("Model", { exact: true }).inputValue()).toBe("gpt-4o-mini");
  await follow(page, "Estimate");
  await fill(page, { Model: "gpt-4o", "Input tokens": "2000", "Output limit": "500" });
  await press(page, "Estimate");
  await shows(region(page, "At most"), "$0.0100");
});

test("a Langfuse import is started and followed to its end", async () => {
  const langfuse = await startLangfuse("3");
  langfuse.observations.push(generation(), generation({ startTime: minutesAgo(3 * 24 * 60) }));
  const server = await startTestServer({ langfuse: { host: langfuse.host, ...KEYS, interval_minutes: 0 } });
  const { page } = await openConsole(server, "?view=langfuse");
  await shows(region(page, "Connection"), "Not run yet");
  await press(page, "Import history");
  await press(page, "Import");
  await shows(region(page, "Connection"), /Up to date .* Calls imported 2/);
  await shows(region(page, "Last run"), "Fetched 2 Imported 2");
  expect(await axeFindings(page)).toEqual([]);
});
