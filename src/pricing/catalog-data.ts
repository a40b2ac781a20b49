import { z } from "zod";

export type Matcher =
  | { readonly or: readonly Matcher[] }
  | { readonly and: readonly Matcher[] }
  | { readonly equals: string }
  | { readonly starts_with: string }
  | { readonly ends_with: string }
  | { readonly contains: string }
  | { readonly regex: string };

function isRegex(source: string): boolean {
  try {
    return Boolean(new RegExp(source));
  } catch {
    return false;
  }
}

const matcher: z.ZodType<Matcher> = z.lazy(() =>
  z.union([
    z.object({ equals: z.string() }),
    z.object({ or: z.array(matcher) }),
    z.object({ starts_with: z.string() }),
    z.object({ contains: z.string() }),
    z.object({ ends_with: z.string() }),
    z.object({ regex: z.string().refine(isRegex, "is not a regular expression") }),
    z.object({ and: z.array(matcher) }),
  ]),
);

const amount = z.number().min(0).max(1e9);
const tiered = z.object({ base: amount, tiers: z.array(z.object({ start: z.int().min(0), price: amount })) });
const prices = z.record(z.string(), z.union([amount, tiered]).nullish());
const timeOfDay = z.string().refine((time) => !Number.isNaN(Date.parse(`1970-01-01T${time}`)), "is not a time");
const constraint = z.union([
  z.object({ start_date: z.iso.date() }),
  z.object({ start_time: timeOfDay, end_time: timeOfDay }),
]);
const conditional = z.object({ constraint: constraint.nullish(), prices });

const model = z.object({
  id: z.string().min(1),
  match: matcher,
  deprecated: z.boolean().nullish(),
  context_window: z.number().nullish(),
  price_comments: z.string().nullish(),
  prices: z.union([z.array(conditional).min(1), prices]),
  price_variants: z.array(conditional.extend({ when: z.record(z.string(), z.string()) })).nullish(),
});

const provider = z.object({
  id: z.string().min(1),
  provider_match: matcher.nullish(),
  model_match: matcher.nullish(),
  fallback_model_providers: z.array(z.string()).nullish(),
  models: z.array(model),
});

/** The parts of the genai-prices data that pricing reads. */
export const catalogSchema = z.array(provider).min(1);

export type CatalogProvider = z.output<typeof provider>;
export type CatalogModel = z.output<typeof model>;
export type CatalogPrices = z.output<typeof prices>;
export type Constraint = z.output<typeof constraint>;

/** The catalog's own test of a lower-case name. */
export function matches(test: Matcher, name: string): boolean {
  if ("equals" in test) return name === test.equals.toLowerCase();
  if ("or" in test) return test.or.some((part) => matches(part, name));
  if ("and" in test) return test.and.every((part) => matches(part, name));
  if ("starts_with" in test) return name.startsWith(test.starts_with.toLowerCase());
  if ("ends_with" in test) return name.endsWith(test.ends_with.toLowerCase());
  if ("contains" in test) return name.includes(test.contains.toLowerCase());
  return new RegExp(test.regex).test(name);
}

/** The single tests inside a matcher. */
export function leavesOf(test: Matcher): Matcher[] {
  if ("or" in test) return test.or.flatMap(leavesOf);
  return "and" in test ? test.and.flatMap(leavesOf) : [test];
}
