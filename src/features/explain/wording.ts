import { count } from "../../platform/counts.ts";
import { type Picodollars, roundedUsd } from "../../platform/money.ts";
import { type Field, isTag, TAG_PREFIX } from "../../query/fields.ts";
import type { Onset } from "./read/onset.ts";
import type { Cause } from "./split/causes.ts";
import { byValue, type Owner } from "./split/cells.ts";
import type { Effect } from "./split/effects.ts";
import { abs, type Pair, totalOf, type Usage } from "./split/usage.ts";

export function nounOf(field: Field): string {
  if (isTag(field)) return `tag ${field.slice(TAG_PREFIX.length)}`;
  return field.replace(/_(id|name)$/, "").replace("_", " ");
}

export const nameOf = ({ field, value }: Owner): string => `${nounOf(field)} "${value}"`;

/** To the cent, or below a cent to a millionth. */
export function dollars(amount: Picodollars): string {
  const size = abs(amount);
  return roundedUsd(size < 10n ** 6n ? size : size - (size % 10n ** 6n));
}

const percent = (part: number, whole: number): string => `${whole > 0 ? Math.round((100 * part) / whole) : 0}%`;

const fromTo = ({ before, after }: Pair, figure: (usage: Usage) => string): string =>
  `from ${figure(before)} to ${figure(after)}`;

function mixChange({ cells, changeUsd }: Cause, total: Pair): string {
  const shifts = [...byValue(cells, "canonical_model")]
    .map(([model, own]) => {
      const { before, after } = totalOf(own);
      return { model, shift: after.calls / total.after.calls - before.calls / total.before.calls };
    })
    .sort((a, b) => a.shift - b.shift);
  const [lost, gained] = [shifts[0], shifts.at(-1)];
  if (lost?.model && gained?.model && gained.shift > 0) return `moved from ${lost.model} to ${gained.model}`;
  return `moved to ${changeUsd > 0n ? "dearer" : "cheaper"} providers or models`;
}

function tokensChange(total: Pair): string {
  const each = (tokens: "promptTokens" | "completionTokens") => (usage: Usage) =>
    count(usage[tokens] / Math.max(1, usage.calls));
  const changed = (["promptTokens", "completionTokens"] as const)
    .filter((tokens) => each(tokens)(total.before) !== each(tokens)(total.after))
    .map((tokens) => `${fromTo(total, each(tokens))} ${tokens === "promptTokens" ? "input" : "output"} tokens`);
  return changed.length > 0 ? `went ${changed.join(" and ")} each` : "changed in length";
}

/** What happened, where `calls` is such as `calls of feature "search"`. */
const HAPPENED: Readonly<Record<Effect, (calls: string, total: Pair, cause: Cause) => string>> = {
  volume: (calls, total) => `${calls} went ${fromTo(total, (usage) => count(usage.calls))}`,
  model_mix: (calls, total, cause) => `${calls} ${mixChange(cause, total)}`,
  tokens_per_call: (calls, total) => `${calls} ${tokensChange(total)}`,
  cache: (calls, total) =>
    `cache hits in ${calls} went ${fromTo(total, (usage) => percent(usage.cacheReadTokens, usage.promptTokens))} of input`,
  price: (calls, _, { changeUsd }) => `the same tokens cost ${changeUsd > 0n ? "more" : "less"} in ${calls}`,
};

/** For a cause without an owner, `isRest` says that other causes have the same effect. */
export function sentenceOf(cause: Cause & Onset, isRest: boolean, isOneDay: boolean): string {
  const calls = cause.owner
    ? `the calls of ${nameOf(cause.owner)}`
    : isRest
      ? "the other calls"
      : "the calls as a whole";
  const happened = HAPPENED[cause.effect](calls, totalOf(cause.cells), cause);
  const { release, beganOn, owner, changeUsd } = cause;
  const isOwn = owner?.field === "service" && owner.value === release?.service;
  const released = release ? ` with release ${release.version}${isOwn ? "" : ` of service "${release.service}"`}` : "";
  const onset = (beganOn && !isOneDay ? ` on ${beganOn}` : "") + released;
  return (
    `${happened.replace(/^./, (first) => first.toUpperCase())}, which ${changeUsd > 0n ? "added" : "saved"} ` +
    `${dollars(changeUsd)}.${onset && ` It began${onset}.`}`
  );
}

export function summaryOf(beforeUsd: Picodollars, afterUsd: Picodollars): string {
  const change = afterUsd - beforeUsd;
  if (change === 0n) return `Spend stayed at ${dollars(afterUsd)}.`;
  const share = beforeUsd > 0n ? ` (${percent(Number(abs(change)), Number(beforeUsd))})` : "";
  return `Spend ${change > 0n ? "rose" : "fell"} by ${dollars(change)}${share}, from ${dollars(beforeUsd)} to ${dollars(afterUsd)}.`;
}
