import { afterEach, expect, test, vi } from "vitest";
import { UNIT_NAMES } from "../../src/pricing/units.ts";
import { CALL_FIELDS } from "../../src/query/fields.ts";
import { FIELDS } from "../../src/web/client/fields.ts";
import { RATES } from "../../src/web/client/pages/prices/rule.ts";
import { spendUnder } from "../../src/web/client/parts/covered.ts";
import { drillInto } from "../../src/web/client/state/drill.ts";
import { Place } from "../../src/web/client/state/place.ts";

const paramsOf = (place: Place) => Object.fromEntries(new URLSearchParams(place.href));

afterEach(() => void vi.useRealTimers());

// Editing a rule sends it whole, so a rate that the form lacked would be lost.
test("the console knows every field and every rate that the server has", () => {
  expect([...FIELDS, "tenant_id"].sort()).toEqual([...CALL_FIELDS].sort());
  expect([...RATES].sort()).toEqual([...UNIT_NAMES].sort());
});

test.each([
  { search: "", from: "2026-01-30", to: "2026-02-28" },
  { search: "range=today&time_zone=Asia/Kolkata", from: "2026-03-01", to: "2026-03-01" },
  { search: "range=last-month&time_zone=Asia/Kolkata", from: "2026-02-01", to: "2026-02-28" },
  { search: "range=month&time_zone=Nowhere", from: "2026-02-01", to: "2026-02-28" },
  { search: "range=all", from: undefined, to: undefined },
  { search: "range=7d&from=2025-01-01", from: "2025-01-01", to: undefined },
])("late on 28 February in UTC, ?$search covers $from to $to", ({ search, from, to }) => {
  vi.useFakeTimers({ now: new Date("2026-02-28T20:00:00Z") });
  expect(new Place(search).period).toEqual({ from, to });
});

test("only filters reach the API, and only the selection goes on to another page", () => {
  const place = new Place(
    "view=calls&sort=cost&page=3&range=all&model=a&model=b&tag.team=x&is_null=node,feature&utm=1",
  );
  expect(place.query).toEqual({ model: ["a", "b"], "tag.team": ["x"], is_null: ["node", "feature"], time_zone: "UTC" });
  expect(place.at("health").href).toBe("?view=health&range=all&model=a&model=b&tag.team=x&is_null=node%2Cfeature");
  expect(place.with({ sort: "tokens" }).page).toBe(1);
});

test.each([
  { search: "", field: "model", value: "a&b", want: { view: "explore", by: "user_id", model: "a&b" } },
  {
    search: "user_id=a&user_id=b",
    field: "user_id",
    value: "a",
    want: { view: "explore", by: "session_id", user_id: "a" },
  },
  {
    search: "user_id=a",
    field: "user_id",
    value: null,
    want: { view: "explore", by: "session_id", is_null: "user_id" },
  },
  { search: "", field: "session_id", value: "s", want: { view: "explore", by: "request_id", session_id: "s" } },
  { search: "", field: "request_id", value: "r", want: { view: "calls", request_id: "r" } },
  {
    search: "from=2026-02-10&to=2026-03-05",
    field: "month",
    value: "2026-02",
    want: { view: "explore", by: "user_id", from: "2026-02-10", to: "2026-02-28" },
  },
  {
    search: "range=all",
    field: "hour",
    value: "2026-02-10T08:30:00Z",
    want: { view: "explore", by: "user_id", from: "2026-02-10T08:30:00Z", to: "2026-02-10T09:29:59.999Z" },
  },
  {
    search: "from=2026-02-10T22:00:00Z&time_zone=Asia/Tokyo",
    field: "day",
    value: "2026-02-11",
    want: { view: "explore", by: "user_id", time_zone: "Asia/Tokyo", from: "2026-02-10T22:00:00Z", to: "2026-02-11" },
  },
])("a click on $field $value goes one level down", ({ search, field, value, want }) => {
  expect(paramsOf(drillInto(new Place(search), field, value))).toEqual(want);
});

test("a budget leads to its own calls, period and time zone, whatever the filters were", () => {
  const budget = { scope: { project_id: "chat" }, start: "2026-01-31T15:00:00.000Z", end: "2026-02-28T15:00:00.000Z" };
  expect(paramsOf(spendUnder(new Place("model=x&range=7d"), budget, "Asia/Tokyo"))).toEqual({
    view: "explore",
    by: "user_id",
    project_id: "chat",
    from: "2026-02-01",
    to: "2026-02-28",
    time_zone: "Asia/Tokyo",
  });
});

test("a named period keeps its name in another zone, and loses it when its dates have passed", () => {
  vi.useFakeTimers({ now: new Date("2026-02-28T20:00:00Z") });
  const january = new Place("page=2&range=last-month").pinned();
  expect([january.range, january.page, january.period]).toEqual([
    "last-month",
    2,
    { from: "2026-01-01", to: "2026-01-31" },
  ]);
  expect(january.inZone("Asia/Kolkata").period).toEqual({ from: "2026-02-01", to: "2026-02-28" });
  vi.setSystemTime(new Date("2026-03-01T00:00:00Z"));
  expect([january.range, january.pinned().period]).toEqual(["custom", { from: "2026-01-01", to: "2026-01-31" }]);
});
