/** One day ahead. The other members are standard deviations, in the unit of `expected`. */
export interface Prediction {
  readonly expected: number;
  /** Of the day around the true level. */
  readonly noise: number;
  /** The same, judged from the median miss, which spikes do not move. */
  readonly typicalNoise: number;
  /** Of the level itself by that day. */
  readonly drift: number;
}

export interface SpendModel {
  readonly days: number;
  /** Whether days with no spend come often, and on no particular weekday. */
  readonly intermittent: boolean;
  ahead(days: number): Prediction;
}

const WEEK = 7;

/** How fast old days fade. The one that would have forecast the history best is taken; ties go to the steadier. */
const HALF_LIVES_DAYS = [28, 10, 4, 1.5] as const;
const SWITCH_GAIN = 0.9;
const SCORED_DAYS = 21;

/** A trend is believed once it is this many standard errors from none, and then fades with each day ahead. */
const TREND_EVIDENCE = 2;
const TREND_DAMPING = 0.99;

/** What is assumed of the noise until the days show otherwise, and how many days that is worth. */
const PRIOR_NOISE = 0.5;
const PRIOR_DAYS = 0.5;
/** No history shows how far the level may wander: this share of it, times the root of the days ahead. */
const WANDER = 0.015;
/** A quiet weekday is noisier for its size than a busy one. */
const NOISE_FLOOR = 0.1;

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
const mean = (values: readonly number[]): number => sum(values) / values.length;

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return mean(sorted.slice((sorted.length - 1) >> 1, (sorted.length >> 1) + 1));
}

/** Each weekday's share of an average day, by index modulo 7, shrunk towards 1 as far as it may be chance. */
function weekdayFactors(costs: readonly number[]): number[] {
  const ratios: number[][] = Array.from({ length: WEEK }, () => []);
  costs.forEach((cost, index) => {
    // The week is centred on the day where it can be, so that growth does not pass for a pattern.
    const start = Math.max(0, Math.min(index - 3, costs.length - WEEK));
    const around = mean(costs.slice(start, start + WEEK));
    if (around > 0) ratios[index % WEEK]?.push(cost / around);
  });
  if (ratios.some((seen) => seen.length === 0)) return ratios.map(() => 1);
  const between = sum(ratios.map((seen) => seen.length * (mean(seen) - 1) ** 2)) / (WEEK - 1);
  const spare = sum(ratios.map((seen) => seen.length - 1));
  const within = sum(ratios.flatMap((seen) => seen.map((ratio) => (ratio - mean(seen)) ** 2)));
  const chance = (2 * (within + PRIOR_DAYS * PRIOR_NOISE ** 2 * Number(spare < WEEK))) / (spare + PRIOR_DAYS);
  const belief = between > chance ? 1 - chance / between : 0;
  const factors = ratios.map((seen) => 1 + belief * (mean(seen) - 1));
  return factors.map((factor) => factor / mean(factors));
}

interface Line {
  /** The level so many days after the last, before the weekday's factor. */
  level(days: number): number;
  /** The variance of that, as a multiple of one day's noise. */
  uncertainty(days: number): number;
}

/** Weighted least squares through the first `count` days, each divided by its weekday's factor. */
function fitLine(costs: readonly number[], factors: readonly number[], count: number, halfLifeDays: number): Line {
  const points = costs.slice(0, count).flatMap((cost, index) => {
    const factor = factors[index % WEEK] ?? 1;
    const x = index - (count - 1);
    return factor > 0 ? [{ x, y: cost / factor, weight: factor * 2 ** (x / halfLifeDays) }] : [];
  });
  const weight = sum(points.map((point) => point.weight));
  if (weight === 0) return { level: () => 0, uncertainty: () => 1 };
  const average = (of: (point: { x: number; y: number }) => number): number =>
    sum(points.map((point) => point.weight * of(point))) / weight;
  const [x, y] = [average((point) => point.x), average((point) => point.y)];
  const effectiveDays = weight ** 2 / sum(points.map((point) => point.weight ** 2));
  const spread = average((point) => (point.x - x) ** 2);
  if (points.length < 5) return { level: () => y, uncertainty: () => 1 / effectiveDays };
  const slope = average((point) => (point.x - x) * (point.y - y)) / spread;
  const residual = average((point) => (point.y - y - slope * (point.x - x)) ** 2);
  const chance = (TREND_EVIDENCE ** 2 * residual) / (spread * Math.max(effectiveDays - 2, 1));
  const belief = slope ** 2 > chance ? 1 - chance / slope ** 2 : 0;
  const reach = (days: number): number => (1 - TREND_DAMPING ** days) / (1 - TREND_DAMPING) - x;
  return {
    level: (days) => Math.max(0, y + belief * slope * reach(days)),
    uncertainty: (days) => (1 + (belief * reach(days) ** 2) / spread) / effectiveDays,
  };
}

/** A level with a trend, times a factor for the weekday. `costs` has at least one day. */
export function fitSpend(costs: readonly number[]): SpendModel {
  const factors = weekdayFactors(costs);
  const factorAt = (index: number): number => factors[index % WEEK] ?? 1;
  const scored = costs.map((cost, index) => ({ cost, index })).slice(Math.max(1, costs.length - SCORED_DAYS));
  const trials = HALF_LIVES_DAYS.map((halfLife) => ({
    halfLife,
    miss: sum(
      scored.map(({ cost, index }) =>
        Math.abs(cost - factorAt(index) * fitLine(costs, factors, index, halfLife).level(1)),
      ),
    ),
  }));
  const best = trials.reduce((kept, trial) => (trial.miss < SWITCH_GAIN * kept.miss ? trial : kept));
  const line = fitLine(costs, factors, costs.length, best.halfLife);

  // Each day against the forecast from the days before it, as a share of that forecast.
  const floor = NOISE_FLOOR * mean(costs);
  const scaleOf = (level: number, factor: number): number => Math.max(level * Math.max(factor, NOISE_FLOOR), floor);
  const misses = costs.slice(1).map((cost, before) => {
    const level = fitLine(costs, factors, before + 1, best.halfLife).level(1);
    const factor = factorAt(before + 1);
    return floor > 0 ? (cost - level * factor) / scaleOf(level, factor) : 0;
  });
  const prior = misses.length < 2 * WEEK ? PRIOR_DAYS : 0;
  const noise = Math.sqrt((sum(misses.map((miss) => miss ** 2)) + prior * PRIOR_NOISE ** 2) / (misses.length + prior));
  // 1.48 times the median miss is the standard deviation, if the noise is normal.
  const typicalNoise = prior > 0 ? noise : 1.48 * median(misses.map(Math.abs));
  const idleDays = costs.filter((cost, index) => cost === 0 && factorAt(index) > NOISE_FLOOR).length;
  return {
    days: costs.length,
    intermittent: idleDays >= 0.1 * costs.length,
    ahead(days) {
      const [level, factor] = [line.level(days), factorAt(costs.length - 1 + days)];
      const scale = scaleOf(level, factor);
      return {
        expected: level * factor,
        noise: noise * scale,
        typicalNoise: typicalNoise * scale,
        drift: level * factor * Math.sqrt(noise ** 2 * line.uncertainty(days) + WANDER ** 2 * days),
      };
    },
  };
}
