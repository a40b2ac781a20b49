import { COUNT_MAX, type Usage, type UsageDetails } from "./reading.ts";
import { sum } from "./values.ts";

/** Counts as an emitter states them. */
export interface StatedUsage {
  input: number | null;
  output: number | null;
  total: number | null;
  cacheRead: number | null;
  cacheWrite: number | null;
  reasoning: number | null;
  /** Null when the emitter's habit is unknown, and the counts themselves must tell. */
  inputIncludesCache: boolean | null;
  outputIncludesReasoning: boolean | null;
  /** By `UsageDetails` key. */
  details: Record<string, number | null>;
}

export interface CallTraits {
  readonly embedding: boolean;
  /** Whether tokens that only the total shows are cached input (Anthropic, Bedrock) and not thinking (the rest). */
  readonly totalHidesCache: boolean;
}

const bounded = (count: number | null): number | null => (count !== null && count > COUNT_MAX ? null : count);

/** Gives every count its one meaning: input includes the cache, and output includes reasoning. */
export function convertUsage(stated: StatedUsage, traits: CallTraits): Usage {
  const { input, output, total, cacheRead } = stated;
  const cacheWrite = stated.cacheWrite ?? (stated.details.cache_write_1h_tokens || null);
  const cache = (cacheRead ?? 0) + (cacheWrite ?? 0);
  let reasoning = stated.reasoning;
  const thinking = reasoning ?? 0;
  const surplus = total === null || input === null ? 0 : total - input - (output ?? 0);

  const totalAddsCache = surplus === cache || surplus === cache + thinking;
  const cacheIsApart =
    cache > (input ?? 0) || !(stated.inputIncludesCache ?? !(totalAddsCache && !explainedByThinking(stated, surplus)));
  let prompt = cache > 0 && cacheIsApart ? sum(input, cache) : input;

  const reasoningIsApart = thinking > (output ?? 0) || stated.outputIncludesReasoning === false;
  let completion = thinking > 0 && reasoningIsApart ? sum(output, thinking) : output;

  const unexplained = total === null ? 0 : total - (prompt ?? 0) - (completion ?? 0);
  if (unexplained > 0) {
    if (traits.embedding || (input === null && output !== null)) prompt = sum(prompt, unexplained);
    else if (input !== null && output === null) completion = sum(completion, unexplained);
    else if (input !== null && traits.totalHidesCache) prompt = sum(prompt, unexplained);
    else if (input !== null) {
      completion = sum(completion, unexplained);
      reasoning ||= unexplained;
    }
  }

  prompt = bounded(prompt);
  completion = bounded(completion);
  return {
    promptTokens: prompt,
    completionTokens: completion,
    cacheReadTokens: prompt === null ? null : cacheRead,
    cacheWriteTokens: prompt === null ? null : cacheWrite,
    reasoningTokens: completion === null ? null : reasoning,
    details: convertDetails(stated.details, { prompt, completion, cacheRead, cacheWrite }),
  };
}

const explainedByThinking = (stated: StatedUsage, surplus: number): boolean => surplus === stated.reasoning;

type Wholes = Readonly<Record<"prompt" | "completion" | "cacheRead" | "cacheWrite", number | null>>;

/** The count that each token detail is a part of, and so cannot exceed. */
const WHOLE_OF = new Map<string, keyof Wholes>([
  ["cache_write_1h_tokens", "cacheWrite"],
  ["cache_read_audio_tokens", "cacheRead"],
  ["input_audio_tokens", "prompt"],
  ["input_image_tokens", "prompt"],
  ["output_audio_tokens", "completion"],
  ["output_image_tokens", "completion"],
]);

function convertDetails(stated: StatedUsage["details"], wholes: Wholes): UsageDetails | null {
  let entries: [string, number][] | null = null;
  for (const key in stated) {
    const amount = stated[key];
    if (!amount) continue;
    const whole = WHOLE_OF.get(key);
    const part = whole ? Math.min(amount, wholes[whole] ?? 0) : amount;
    if (part === 0) continue;
    entries ??= [];
    entries.push([key, part]);
  }
  return entries && Object.fromEntries(entries.sort(([first], [second]) => (first < second ? -1 : 1)));
}
