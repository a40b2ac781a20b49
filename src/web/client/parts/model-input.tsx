import type { VNode } from "preact";
import { useApi } from "../api/use-api.ts";
import { usePlace } from "../state/router.ts";
import { Ask } from "./question.tsx";

/** Suggests the catalog's chat models, and takes any name. */
export function ModelInput({ label = "Model", name }: { label?: string; name: string }): VNode {
  const place = usePlace();
  const { data } = useApi<{ models: { model: string; deprecated: boolean }[] }>("/api/v1/prices/models", place.tenant);
  const suggestions = [...new Set(data?.models.filter(({ deprecated }) => !deprecated).map(({ model }) => model))];
  return <Ask {...{ label, name, suggestions }} placeholder="gpt-5-mini" required />;
}
