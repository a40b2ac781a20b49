import type { Attributes } from "@opentelemetry/api";

// Other vendors' spans hold prompts and replies under many names, so only what is known to be free of them is kept.
const OWNER = [
  /(session|user|enduser|tenant)\.id/,
  /gen_ai\.(conversation\.id|agent\.(name|id))/,
  /http\.route/,
  /spanledger\..+/,
  /langfuse\.(session|user)\.id/,
  /(traceloop\.association\.properties|ai\.telemetry\.metadata|ai\.settings\.context)\.(user|session|tenant|project)_?[iI]d/,
  /ai\.telemetry\.functionId/,
];
const USAGE = [
  /(gen_ai|llm|ai|anthropic)\.usage\..+/,
  /llm\.(token_count|cost)\..+/,
  /langfuse\.observation\.(usage_details|cost_details)/,
];
const MODEL = [
  /gen_ai\.(request|response)\.model/,
  /(llm|embedding)\.model_name/,
  /ai\.model\.id/,
  /langfuse\.observation\.model\.name/,
];
const CALL = [
  /gen_ai\.(system|provider\.name|operation\.name|output\.type|request\.stream)/,
  /gen_ai\.response\.(id|time_to_first_chunk)/,
  /.+\.service_tier/,
  /llm\.(system|provider|request\.type|is_streaming)/,
  /ai\.(operationId|model\.provider|response\.(id|model|msToFirstChunk))/,
  /(openinference|traceloop)\.span\.kind/,
  /langfuse\.observation\.type/,
  /error\.type/,
];

const anyOf = (patterns: RegExp[]): RegExp => new RegExp(`^(?:${patterns.map(({ source }) => source).join("|")})$`);
const KEPT = anyOf([...OWNER, ...USAGE, ...MODEL, ...CALL]);
const BILLABLE = anyOf([...USAGE, ...MODEL]);

/** Whether a span names a model or reports usage. */
export function isBillable(attributes: Attributes): boolean {
  return Object.keys(attributes).some((key) => BILLABLE.test(key));
}

/** The attributes that say who pays and for what. */
export function keptAttributes(attributes: Attributes, extraKeys: ReadonlySet<string>): Attributes {
  return Object.fromEntries(Object.entries(attributes).filter(([key]) => KEPT.test(key) || extraKeys.has(key)));
}
