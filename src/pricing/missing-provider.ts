// A question about a model may leave its provider out. The name of an open model does not say who runs it.

import { plainFacts } from "./chat-models.ts";
import type { RulePricer } from "./pricer.ts";

export interface ProviderChoice {
  /** The one to price with. Null leaves it to the model's name. */
  readonly provider: string | null;
  /** Says which provider was taken, if the question named none and the model's name points to none. */
  readonly assumption?: string;
  /** Asks for a provider, if several have a price. */
  readonly request?: string;
}

/** The providers at which the catalog, or a rule for this very model, has a price. */
function sellersOf(pricer: RulePricer, model: string, atMs: number, tenantId: string): string[] {
  const { catalog, rules } = pricer;
  const listed = catalog.providers.filter(({ id }) => catalog.find(id, model, null).entry?.provider === id);
  const ruled = new Set(rules.flatMap((rule) => (rule.model === null ? [] : (rule.provider ?? []))));
  const own = [...ruled].filter((provider) => {
    const { rate, alias } = pricer.termsFor(plainFacts(provider, model, { promptTokens: 1 }), atMs, tenantId);
    return [rate, alias].some((rule) => rule?.model && rule.model !== "*");
  });
  return [...new Set([...listed.map(({ id }) => id), ...own])].sort();
}

export function chooseProvider(
  pricer: RulePricer,
  { model, provider }: { readonly model: string; readonly provider?: string | null | undefined },
  atMs: number,
  tenantId: string,
): ProviderChoice {
  if (provider) return { provider };
  const { plan, rate } = pricer.termsFor(plainFacts(null, model, { promptTokens: 1 }), atMs, tenantId);
  if (plan.listing.entry || plan.isLocal || rate) return { provider: null };
  const sellers = sellersOf(pricer, model, atMs, tenantId);
  const [only, other] = sellers;
  if (only === undefined) return { provider: null };
  if (other === undefined) {
    const assumption = `No provider was given, and only ${only} has a price for this model. A span must name its provider to get that price.`;
    return { provider: only, assumption };
  }
  return {
    provider: null,
    request: `The price of this model depends on who runs it. Choose a provider: ${sellers.join(", ")}.`,
  };
}
