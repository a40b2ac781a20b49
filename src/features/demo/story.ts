// Three things that made the demo's last week dearer, so that "Why did it change?" has an answer to show.

import { DAY_MS } from "../../platform/calendar.ts";
import { Random } from "./random.ts";
import { TraceBuilder } from "./trace-builder.ts";
import { activity, HOUR_MS, hoursByDay } from "./traffic.ts";

/** The release of the service `docs-search` that broke its prompt cache. */
export const BAD_RELEASE = "2.4.0";

/** How many days before the demo is first filled that release comes out. */
export const RELEASE_DAYS_AGO = 5;

type Trace = (trace: TraceBuilder, random: Random) => object;

const searchOf =
  (isBroken: boolean): Trace =>
  (trace, random) => {
    const cache = isBroken ? { cacheWrite: 60_000 } : { cacheRead: 60_000 };
    const usage = { input: random.between(61_000, 64_000), output: random.between(200, 500), ...cache };
    trace.call({ provider: "anthropic", model: "claude-sonnet-4-5-20250929", ...usage });
    const owners = {
      "user.id": `user-${random.between(1, 240)}`,
      "spanledger.project": "docs",
      "spanledger.feature": random.chance(0.5) ? "ask-the-docs" : "related-pages",
      "spanledger.tag.team": "platform",
    };
    return trace.end("docs-search", "POST /v1/ask", owners, isBroken ? BAD_RELEASE : "2.3.1");
  };

const notesOf =
  (feature: string, model: string, tenant?: string): Trace =>
  (trace, random) => {
    trace.call({
      provider: "openai",
      model,
      input: random.between(50_000, 70_000),
      output: random.between(700, 1_100),
    });
    const owners = {
      "tenant.id": tenant,
      "user.id": `user-${random.between(1, 240)}`,
      "spanledger.project": "meetings",
      "spanledger.feature": feature,
      "spanledger.tag.team": "growth",
    };
    return trace.end("meetings-api", "POST /v1/notes", owners, "7.1.0");
  };

function tracesOfHour(hourMs: number, untilMs: number, releaseMs: number): object[] {
  const random = new Random(`story ${hourMs}`);
  const since = (days: number): boolean => hourMs >= releaseMs + days * DAY_MS;
  const busyHour: [traces: number, Trace][] = [
    [3, searchOf(since(0))],
    [4, notesOf("meeting-summary", since(1) ? "gpt-4o-2024-08-06" : "gpt-4o-mini-2024-07-18")],
    [1, notesOf("action-items", "gpt-4.1")],
    [since(-1) ? 3.5 : 0.5, notesOf("action-items", "gpt-4.1", "reseller")],
  ];
  return busyHour.flatMap(([traces, trace]) =>
    Array.from({ length: Math.floor(traces * activity(hourMs) + random.fraction()) }, () => {
      const startMs = hourMs + random.between(0, HOUR_MS - 1);
      // Built even if it is left out, so that the draws after it are the same in every run.
      const built = trace(new TraceBuilder(random, startMs), random);
      return startMs < untilMs - 10 * 60_000 ? [built] : [];
    }).flat(),
  );
}

/** One OTLP/JSON request for each day up to `untilMs`. `releaseMs` is the start of the bad release's day. */
export function* storyTraffic(days: number, untilMs: number, releaseMs: number): Generator<object> {
  for (const hours of hoursByDay(days, untilMs)) {
    yield { resourceSpans: hours.flatMap((hourMs) => tracesOfHour(hourMs, untilMs, releaseMs)) };
  }
}
