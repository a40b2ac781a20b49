// The fields that have a fixed set of values, and the console's words for those values.

import type { CostSource } from "../../model/call.ts";
import type { CallKind } from "../../model/reading.ts";
import { RENAMED_ZONES } from "../../model/zone-names.ts";

const WORDS: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  status: { error: "Failed", ok: "Succeeded" },
  usage: { known: "Known", estimated: "Estimated", missing: "Missing" },
  actor_type: { user: "User", api_key: "API key", unknown: "Unknown" },
  call_kind: {
    completion: "Completion",
    streaming: "Streaming",
    structured_output: "Structured output",
    embedding: "Embedding",
  } satisfies Record<CallKind, string>,
  cost_source: {
    catalog: "List price",
    override: "Your own price",
    reported: "Reported by the span",
    free: "Free",
    subscription: "Subscription",
  } satisfies Record<CostSource, string>,
};

/** Each value with its words. A field that takes any value has none. */
export const choicesOf = (field: string): [value: string, label: string][] =>
  Object.hasOwn(WORDS, field) ? Object.entries(WORDS[field] ?? {}) : [];

export const wordsFor = (field: string, value: string): string =>
  choicesOf(field).find(([known]) => known === value)?.[1] ?? value;

const OWN_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

/** Each name is as IANA writes it, so that typing one in a list finds it. A renamed zone has both of its names. */
export const TIME_ZONES: readonly string[] = [
  ...new Set(["UTC", ...[OWN_ZONE, ...Intl.supportedValuesOf("timeZone"), ...RENAMED_ZONES.flat()].sort()]),
];

export const CURRENCIES: readonly string[] = Intl.supportedValuesOf("currency");

/** The usual ones. A provider may have others. */
export const SERVICE_TIERS: readonly string[] = ["batch", "flex", "priority"];
