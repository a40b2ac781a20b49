import { expect, test } from "vitest";
import { eventually } from "../../support/eventually.ts";
import { startTestServer } from "../../support/server.ts";
import { minutesAgo, type Reply } from "./mock-langfuse.ts";
import { SYNC, setUp } from "./setup.ts";

/** Makes the mock hold its answers until the returned function is called. */
function hold(langfuse: Awaited<ReturnType<typeof setUp>>["langfuse"]) {
  let release = () => {};
  const released = new Promise<undefined>((resolve) => {
    release = () => resolve(undefined);
  });
  langfuse.intercept = () => released;
  return release;
}

test("rate limits, server errors and dropped connections are retried", async () => {
  const { langfuse, sync } = await setUp("3");
  langfuse.add({ userId: "user-17" });
  const troubles: (Reply | undefined)[] = [
    { status: 429, headers: { "retry-after": "1" } },
    { status: 503 },
    undefined,
    { status: 0 },
    { status: 429 },
  ];
  const times: number[] = [];
  langfuse.intercept = () => {
    times.push(Date.now());
    return troubles.shift();
  };
  expect(await sync()).toMatchObject({ imported: 1 });
  expect(times[1] - times[0]).toBeGreaterThanOrEqual(1000);
});

test("a failure is explained, shows in the status and the metrics, and moves no watermark", async () => {
  const { langfuse, server, sync, rows } = await setUp("3", { retries: 0 });
  expect(await server.get(SYNC)).toMatchObject({ state: "never_run", last_run: null });
  const first = langfuse.add({}, { startTime: minutesAgo(60) });
  await sync();
  langfuse.add({ userId: "user-17" }, { startTime: minutesAgo(30) });

  const causes: [Reply, RegExp, string?][] = [
    [{ status: 401 }, /refused the keys: check LANGFUSE_PUBLIC_KEY/],
    [{ status: 0 }, /could not be reached/],
    [{ status: 200, body: "<html>SECRET</html>" }, /something other than a list.*check that LANGFUSE_HOST/],
    [{ status: 302, headers: { location: `${langfuse.host}/elsewhere` } }, /answered 302/],
    [{ status: 500 }, /answered 500/, "/traces/"],
  ];
  for (const [reply, message, path = "/"] of causes) {
    langfuse.intercept = (url) => (url.pathname.includes(path) ? reply : undefined);
    const { status, text } = await server.request("POST", SYNC);
    expect([status, text]).toEqual([502, expect.stringMatching(message)]);
    expect(text).not.toMatch(/\bSECRET\b|sk-lf/);
  }
  expect(await server.get(SYNC)).toMatchObject({
    state: "failed",
    watermark: first.startTime,
    consecutive_failures: 5,
    last_run: { kind: "sync", error: expect.stringContaining("answered 500") },
  });
  expect(await server.get("/metrics")).toContain("spanledger_langfuse_consecutive_failures 5\n");
  expect(await server.get("/metrics")).toContain('spanledger_imports_failed_total{kind="langfuse"} 5\n');

  langfuse.intercept = () => undefined;
  await sync();
  expect((await rows()).map((row) => row.user_id)).toEqual([null, "user-17"]);
  expect(await server.get(SYNC)).toMatchObject({ state: "ok", consecutive_failures: 0, imported_total: 2 });
});

test("a server that has no embedding type, or that repeats a cursor, causes no loop", async () => {
  const { langfuse, sync } = await setUp("4");
  langfuse.add({});
  langfuse.intercept = (url) => (url.searchParams.get("type") === "EMBEDDING" ? { status: 400 } : undefined);
  expect(await sync()).toMatchObject({ imported: 1 });
  langfuse.intercept = () => ({ status: 200, body: { data: [{}], meta: { cursor: "again" } } });
  await expect(sync()).rejects.toThrow("the same cursor twice");
});

test("one import runs at a time across replicas, which report the same", async () => {
  const { langfuse, server, settings } = await setUp("3");
  const replica = await startTestServer(settings, server.databaseUrl);
  langfuse.add({});
  const release = hold(langfuse);
  expect(await server.request("POST", SYNC, { wait: false })).toMatchObject({
    status: 202,
    body: { state: "running" },
  });
  expect(await replica.request("POST", `${SYNC}/backfill?wait=false`)).toMatchObject({ status: 409 });
  expect(await replica.get("/metrics")).toContain("spanledger_langfuse_running 1\n");

  const queued = replica.request("POST", SYNC);
  release();
  expect(await queued).toMatchObject({ status: 200, body: { imported: 0 } });
  for (const one of [server, replica]) {
    await eventually(async () =>
      expect(await one.get("/metrics")).toContain("spanledger_langfuse_imported_calls_total 1\n"),
    );
  }
});

test("a run that has lost its lease stops, and moves no watermark", async () => {
  const { langfuse, server } = await setUp("3");
  const release = hold(langfuse);
  const stalled = server.request("POST", SYNC);
  await eventually(() => expect(langfuse.requests).not.toHaveLength(0));
  await server.app.db.query(
    "update jobs set holder = gen_random_uuid(), lease_until = now() + interval '1 hour' where name like 'langfuse:%'",
  );
  release();
  expect(await stalled).toMatchObject({ status: 503, text: expect.stringContaining("taken it over") });
  expect(await server.get(SYNC)).toMatchObject({ state: "running", watermark: null });
});

test("the schedule imports by itself, and takes up a run that a shutdown stopped", async () => {
  const { langfuse, server, settings } = await setUp("3", { interval_minutes: 0.002 });
  const release = hold(langfuse);
  langfuse.add({});
  await eventually(async () => expect(await server.get(SYNC)).toMatchObject({ state: "running" }));
  await server.stop();
  release();

  const next = await startTestServer(settings, server.databaseUrl);
  await eventually(async () =>
    expect(await next.get(SYNC)).toMatchObject({ imported_total: 1, consecutive_failures: 0 }),
  );
  langfuse.add({});
  await eventually(async () => expect(await next.get(SYNC)).toMatchObject({ imported_total: 2 }));
});

test("requests that cannot be served say why", async () => {
  const server = await startTestServer({ langfuse: { public_key: "pk" } });
  const missing = ["LANGFUSE_HOST", "LANGFUSE_SECRET_KEY"];
  expect(await server.get(SYNC)).toMatchObject({ state: "not_configured", missing_settings: missing });
  const cases: [string, unknown, number, string][] = [
    ["", undefined, 409, `set ${missing.join(", ")}`],
    ["/backfill?days=0", undefined, 400, "days: must be a whole number from 1 to 3650"],
    ["/backfill", { from: "03/04/2026" }, 400, "from: must be a date such as"],
    ["/backfill", { from: "2026-03-04", days: 3 }, 400, "not both"],
    ["/backfill", { from: "2026-03-04", to: "2026-03-01" }, 400, "The period is empty"],
  ];
  for (const [path, body, status, message] of cases) {
    expect(await server.request("POST", SYNC + path, body)).toMatchObject({
      status,
      text: expect.stringContaining(message),
    });
  }
  expect(await server.request("POST", SYNC, undefined, await server.key("admin", "acme"))).toMatchObject({
    status: 403,
  });
});
