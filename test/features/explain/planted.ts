import { addDays } from "../../../src/platform/calendar.ts";
import { type Attributes, chat, span, type TestSpan } from "../../support/spans.ts";

export interface Kind {
  readonly model?: string;
  readonly provider?: string;
  readonly input?: number;
  readonly output?: number;
  readonly cached?: number;
  readonly service?: string;
  readonly version?: string;
  readonly more?: Attributes;
}

/** So many equal calls, spread over a day and over a few users unless `more` names one. */
export function callsOn(day: string, count: number, kind: Kind = {}): TestSpan[] {
  const { model = "gpt-4o", provider = "openai", input = 1000, output = 100, cached, service = "api", version } = kind;
  return Array.from({ length: count }, (_, index) =>
    span(
      chat(provider, model, input, output, {
        "gen_ai.usage.cache_read.input_tokens": cached,
        "user.id": `user-${index % 7}`,
        ...kind.more,
      }),
      {
        at: Date.parse(day) + Math.floor(((index + 0.5) * 86_400_000) / count),
        resource: { "service.name": service, "service.version": version },
      },
    ),
  );
}

/**
 * By the list prices a million tokens cost, in and out: gpt-4o $2.50 ($1.25 cached) and $10, gpt-4o-mini $0.15 and
 * $0.60, gpt-4.1 $2 and $8.
 */
export const PLANTED = {
  /** 5 days of 20 calls, each of which lost 36,000 cached tokens. */
  cache: 5 * 20 * 36_000 * 1.25e-6,
  /** 4 days of 20 calls, each of which went from $0.00180 to $0.03. */
  model_mix: 4 * 20 * (0.03 - 0.0018),
  /** 6 days of 10 more calls at $0.056. */
  volume: 6 * 10 * 0.056,
};

/** Two weeks from `first`, with three causes in the second. The service "web" has a release that changes nothing. */
export function plantedWeeks(first: string, customer: Attributes): TestSpan[] {
  return Array.from({ length: 14 }, (_, day) => {
    const on = (count: number, feature: string, kind: Kind) =>
      callsOn(addDays(first, day), count, { ...kind, more: { "spanledger.feature": feature, ...kind.more } });
    const web = { service: "web", version: day < 8 ? "7.0" : "7.1" };
    const search = { service: "search", version: day < 9 ? "2.3.0" : "2.4.0", cached: day < 9 ? 36_000 : 0 };
    return [
      ...on(10, "answer", { ...search, input: 40_000, output: 200 }),
      ...on(10, "rerank", { ...search, input: 40_000, output: 20 }),
      ...on(20, "summarise", { ...web, model: day < 10 ? "gpt-4o-mini" : "gpt-4o", input: 10_000, output: 500 }),
      ...on(30, "chat", { ...web, model: "gpt-4o-mini", input: 800, output: 300 }),
      ...on(10, "chat", { ...web, input: 500, output: 300 }),
      ...on(day < 8 ? 2 : 12, "chat", { ...web, model: "gpt-4.1", input: 20_000, output: 2_000, more: customer }),
    ];
  }).flat();
}
