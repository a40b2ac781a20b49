import type { VNode } from "preact";
import type { Breakdown, ModelList, PriceCatalog } from "../api/answers.ts";
import { USAGE } from "../api/http.ts";
import { useApi } from "../api/use-api.ts";
import { valueIn } from "../fields.ts";
import { usePlace } from "../state/router.ts";
import { Ask } from "./question.tsx";

const USED_MODELS_MAX = 100;

function useCatalogModels(provider: string): string[] {
  const query = { ...usePlace().tenant, provider };
  const { data } = useApi<ModelList>("/api/v1/prices/models", query);
  return data?.models.filter(({ deprecated }) => !deprecated).map(({ model }) => model) ?? [];
}

/** Takes any name. It suggests the models in the ledger, and then those of the largest providers. */
export function ModelInput({ name }: { name: string }): VNode {
  const query = { ...usePlace().tenant, group_by: "model", limit: USED_MODELS_MAX };
  const used = useApi<Breakdown>(`${USAGE}/breakdown`, query).data?.rows.flatMap((row) => valueIn(row, "model") ?? []);
  const listed = [useCatalogModels("openai"), useCatalogModels("anthropic"), useCatalogModels("google")].flat();
  const suggestions = [...new Set([...(used ?? []), ...listed])];
  return <Ask label="Model" name={name} suggestions={suggestions} placeholder="gpt-5-mini" required />;
}

/** The providers of the catalog. */
export const useProviders = (): string[] =>
  useApi<PriceCatalog>("/api/v1/prices/catalog").data?.providers.map(({ id }) => id) ?? [];

export const ProviderInput = ({ name }: { name: string }): VNode => (
  <Ask label="Provider" name={name} suggestions={useProviders()} placeholder="By the model" />
);
