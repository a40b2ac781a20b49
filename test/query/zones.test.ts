import { expect, test, vi } from "vitest";
import { RENAMED_ZONES } from "../../src/model/zone-names.ts";
import { startTestServer } from "../support/server.ts";
import { chat, span } from "../support/spans.ts";

/** Asks a Postgres that has only these zones. The module keeps its list, so each question loads it anew. */
async function nameAmong(names: string[], zone: string) {
  vi.resetModules();
  const { zoneInDatabase } = await import("../../src/query/zones.ts");
  return zoneInDatabase({ query: async () => ({ rows: names.map((name) => ({ name: name.toLowerCase() })) }) }, zone);
}

test("a zone goes by whichever of its names the database has", async () => {
  for (const [old, current] of RENAMED_ZONES) {
    expect([await nameAmong([current], old), await nameAmong([old], current)]).toEqual([current, old]);
  }
  expect(await nameAmong(["America/New_York"], "US/Eastern")).toBe("America/New_York");
  await expect(nameAmong(["Asia/Kabul"], "Asia/Kolkata")).rejects.toThrow("does not know Asia/Kolkata");
});

test("reports and budgets take both names of every renamed zone", async () => {
  const server = await startTestServer();
  await server.send([span(chat("openai", "gpt-4o", 10, 10), { at: "2026-03-10T20:00:00Z" })]);
  const days = async (zone: string) => (await server.get(`/api/v1/usage/summary?time_zone=${zone}`)).by_day;
  for (const [old, current] of RENAMED_ZONES) expect(await days(old)).toEqual(await days(current));
  expect(await days("Asia/Calcutta")).toMatchObject([{ date: "2026-03-11" }]);
  for (const time_zone of ["Asia/Calcutta", "Asia/Kolkata"]) {
    const reply = await server.request("POST", "/costs/budgets", { name: time_zone, limit_usd: 1, time_zone });
    expect(reply.status).toBe(201);
  }
});
