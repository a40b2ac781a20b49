import type { Random } from "./random.ts";

export type Attributes = Record<string, string | number | undefined>;

export const DEMO_ENVIRONMENT = "demo";

export interface DemoCall {
  readonly provider: string;
  readonly model: string;
  readonly input?: number;
  readonly output?: number;
  readonly cacheRead?: number;
  readonly cacheWrite?: number;
  readonly reasoning?: number;
  readonly kind?: "streaming" | "structured_output" | "embedding";
  readonly errorType?: string;
  readonly more?: Attributes;
}

export function keyValues(attributes: Attributes): object[] {
  return Object.entries(attributes).flatMap(([key, value]): object[] => {
    if (value === undefined) return [];
    if (typeof value === "string") return [{ key, value: { stringValue: value } }];
    return [{ key, value: Number.isInteger(value) ? { intValue: value } : { doubleValue: value } }];
  });
}

/** One made-up trace as OTLP/JSON: a root that names the owners, with calls one after another below it. */
export class TraceBuilder {
  readonly #random: Random;
  readonly #traceId: string;
  readonly #rootId: string;
  readonly #startMs: number;
  readonly #spans: object[] = [];
  #clockMs: number;

  constructor(random: Random, startMs: number) {
    this.#random = random;
    this.#traceId = random.hex(16);
    this.#rootId = random.hex(8);
    this.#startMs = startMs;
    this.#clockMs = startMs;
  }

  call({ provider, model, input, output, cacheRead, cacheWrite, reasoning, kind, errorType, more }: DemoCall): void {
    const operation = kind === "embedding" ? "embeddings" : "chat";
    const waitMs = kind === "embedding" ? this.#random.between(40, 220) : this.#random.between(250, 900);
    const startMs = this.#clockMs;
    this.#clockMs += waitMs + (output ?? 0) * this.#random.between(6, 14);
    const attributes = {
      "gen_ai.operation.name": operation,
      "gen_ai.provider.name": provider,
      "gen_ai.request.model": model,
      "gen_ai.usage.input_tokens": input,
      "gen_ai.usage.output_tokens": output,
      "gen_ai.usage.cache_read.input_tokens": cacheRead,
      "gen_ai.usage.cache_creation.input_tokens": cacheWrite,
      "gen_ai.usage.reasoning.output_tokens": reasoning,
      "gen_ai.response.time_to_first_chunk": kind === "streaming" ? waitMs / 1000 : undefined,
      "spanledger.call_kind": kind,
      "error.type": errorType,
      ...more,
    };
    const ids = { spanId: this.#random.hex(8), parentSpanId: this.#rootId };
    this.#add(
      { ...ids, name: `${operation} ${model}`, kind: 3, status: { code: errorType ? 2 : 0 } },
      startMs,
      attributes,
    );
  }

  /** Gives the trace as an element of `resourceSpans`. */
  end(service: string, name: string, owners: Attributes, version?: string): object {
    this.#add({ spanId: this.#rootId, name, kind: 2 }, this.#startMs, owners);
    return {
      resource: {
        attributes: keyValues({
          "service.name": service,
          "service.version": version,
          "deployment.environment.name": DEMO_ENVIRONMENT,
        }),
      },
      scopeSpans: [{ scope: { name: "spanledger-demo" }, spans: this.#spans }],
    };
  }

  #add(fields: object, startMs: number, attributes: Attributes): void {
    this.#spans.push({
      traceId: this.#traceId,
      ...fields,
      startTimeUnixNano: `${startMs}000000`,
      endTimeUnixNano: `${this.#clockMs}000000`,
      attributes: keyValues(attributes),
    });
  }
}
