import { DAY_MS } from "../../../platform/calendar.ts";
import { count, counted } from "../../../platform/counts.ts";
import { divideRounded, ONE_USD, type Picodollars } from "../../../platform/money.ts";
import type { Database } from "../../../platform/postgres/database.ts";
import type { RulePricer } from "../../../pricing/pricer.ts";
import { horizonWithin, retained, since } from "../../../query/retention.ts";
import { narrowed, Parameters, type Selection, whereSql } from "../../../query/selection.ts";
import { addUp, sumsBy } from "../../../query/sums.ts";
import { priceGroup } from "../group-price.ts";
import { scan } from "../scan.ts";
import { type Books, dollars, type Finder, type Finding } from "./finding.ts";
import { uncachedRepeats, unreadCacheWrites } from "./prompt-cache.ts";
import { batchableJobs, longContext } from "./rates.ts";
import { inSampleSql, type SampleSize, sampleOf, USUAL_SAMPLE } from "./sample.ts";
import { failedCalls, runawayLoops } from "./waste.ts";

const FINDERS: readonly Finder[] = [
  uncachedRepeats,
  unreadCacheWrites,
  batchableJobs,
  longContext,
  failedCalls,
  runawayLoops,
];

const MONTH_DAYS = 30;
/** Of each kind of advice, only the workloads that cost most are looked at. */
const WORKLOADS_MAX = 500;
export const ADVICE_MAX = 200;
/** Less than this in a month is not worth reading about. */
const MONTHLY_SAVING_MIN = ONE_USD / 100n;

/** The last 30 days unless the period says otherwise, and as far back as single calls have been kept. */
async function periodOf(db: Database, asked: Selection, now: Date) {
  const end = asked.range.end && asked.range.end < now ? asked.range.end : now;
  if (asked.range.start) return { ...(await retained(db, asked)), start: asked.range.start, end };
  const monthAgo = new Date(end.getTime() - MONTH_DAYS * DAY_MS);
  const archivedBefore = await horizonWithin(db, { start: monthAgo, end });
  const start = archivedBefore ?? monthAgo;
  return { selection: since(asked, start), archivedBefore, start, end };
}

const TOTALS = ["calls", "cost_usd"] as const;

/** A finding in a sample of `read` calls, as an estimate for `all` of them. */
function scaledUp(finding: Finding, read: number, all: number): Finding {
  const savingUsd = divideRounded(finding.savingUsd * BigInt(all), BigInt(read));
  const scaling =
    `That is in a sample of ${count(read)} of the period's ${counted(all, "call")}. ` +
    `In all of them it would be about ${dollars(savingUsd)}, which is an estimate.`;
  return {
    ...finding,
    calls: Math.round((finding.calls * all) / read),
    savingUsd,
    working: [...finding.working, scaling],
  };
}

export interface AdviceOptions {
  readonly limit: number;
  /** With false, every call is read. */
  readonly sample: boolean;
  readonly sampleSize?: SampleSize;
}

/** Ways to spend less, from the ledger alone. */
export async function advise(
  db: Database,
  pricer: RulePricer,
  asked: Selection,
  options: AdviceOptions,
  now = new Date(),
) {
  const { limit, sample, sampleSize = USUAL_SAMPLE } = options;
  const { selection, archivedBefore, start, end } = await periodOf(db, asked, now);
  const billed = narrowed(selection, { field: "cost_source", values: ["subscription"], negated: true });
  const all = addUp(TOTALS, (await scan(db, (tx) => sumsBy(tx, billed, [], TOTALS))).rows);
  const isSampled = sample && all.calls > sampleSize.wholeCallsMax;
  const stretches = isSampled ? await scan(db, (tx) => sampleOf(tx, selection, sampleSize)) : null;
  const parameters = new Parameters();
  const selected = `with selected as not materialized (
    select * from calls where ${whereSql(billed, parameters)} and (${stretches ? inSampleSql(stretches, parameters) : "true"}))`;

  const { extent, findings } = await scan(db, async (tx) => {
    const books: Books = {
      rows: async <Row extends object>(sql: string) =>
        (await tx.query(`${selected} ${sql} limit ${WORKLOADS_MAX}`, parameters.values)).rows as Row[],
      price: (group) => priceGroup(pricer, group, now.getTime()),
    };
    const [extent] = await books.rows<{ first: Date | null; calls: number; cost_usd: Picodollars | null }>(
      "select min(called_at) as first, count(*) as calls, sum(cost_usd) as cost_usd from selected",
    );
    const findings: Finding[] = [];
    for (const find of FINDERS) findings.push(...(await find(books)));
    return { extent, findings };
  });
  const read = { calls: extent?.calls ?? 0, cost_usd: extent?.cost_usd ?? 0n };
  const whole = isSampled ? all : read;
  const estimated = isSampled ? findings.map((finding) => scaledUp(finding, read.calls, all.calls)) : findings;

  // A ledger that began a week ago holds a week's savings, not a month's.
  const days = Math.max(1, Math.ceil((end.getTime() - (extent?.first ?? start).getTime()) / DAY_MS));
  const monthly = (amount: Picodollars): Picodollars => divideRounded(amount * BigInt(MONTH_DAYS), BigInt(days));
  const scaling = (amount: Picodollars): string[] =>
    days === MONTH_DAYS
      ? []
      : [`${dollars(amount)} in ${counted(days, "day")} is ${dollars(monthly(amount))} in a month of ${MONTH_DAYS}.`];
  const worthwhile = estimated.filter(({ savingUsd }) => monthly(savingUsd) >= MONTHLY_SAVING_MIN);
  const advice = worthwhile
    .sort((a, b) => Number(b.savingUsd - a.savingUsd))
    .slice(0, limit)
    .map(({ savingUsd, working, ...finding }) => ({
      ...finding,
      saving_usd: savingUsd,
      monthly_saving_usd: monthly(savingUsd),
      working: [...working, ...scaling(savingUsd)],
    }));
  return {
    period: { from: start, to: end },
    days,
    calls: whole.calls,
    sampled_calls: isSampled ? read.calls : null,
    monthly_cost_usd: monthly(whole.cost_usd),
    total: worthwhile.length,
    advice,
    archived_before: archivedBefore,
  };
}
