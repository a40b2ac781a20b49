import { type Config, configSchema } from "../../../src/app/config/schema.ts";
import { BUDGET_DEFAULTS } from "../../../src/features/budgets/budget.ts";
import { jsonSchemaOf } from "../../../src/platform/http/openapi.ts";
import { FREE_PROVIDERS } from "../../../src/pricing/book/config.ts";
import { choicesOf, itemsOf, type JsonSchema, propertiesOf, typeText, valueText } from "./json-schema.ts";
import { codeList, groupBy, page, plain, table } from "./markdown.ts";

/** The page that explains each section. */
const PAGES: Partial<Record<keyof Config, string>> = {
  database: "[Operations](../operations.md)",
  access: "[Keys and tenants](../access.md) and [Single sign-on](../single-sign-on.md)",
  ledger: "[The ledger](../ledger.md)",
  receiver: "[Receiver](../receiver.md#limits)",
  forward: "[Forwarding](../receiver.md#forwarding)",
  attribution: "[Attribution](../attribution.md)",
  prices: "[Pricing](../pricing.md)",
  budgets: "[Budgets](../budgets.md)",
  alerts: "[Alerts](../alerts.md)",
  metrics: "[Metrics](../metrics.md#labels-and-limits)",
  langfuse: "[Importing from Langfuse](../langfuse.md)",
  reconciliation: "[Reconciliation](../reconciliation.md)",
  books: "[The books](../books.md)",
  retention: "[Retention](../operations.md#retention)",
};

/** Defaults that are applied after parsing, because the code must know whether the key was given. */
const LATE_DEFAULTS: Readonly<Record<string, unknown>> = {
  "prices.free_providers": FREE_PROVIDERS,
  "budgets.items[].is_active": true,
  "budgets.limits[].is_active": true,
  ...Object.fromEntries(Object.entries(BUDGET_DEFAULTS).map(([key, value]) => [`budgets.items[].${key}`, value])),
};

export interface Setting {
  /** The path of the section or list that holds it, with a dot at its end. */
  readonly parent: string;
  readonly key: string;
  readonly type: string;
  readonly fallback: string;
  readonly meaning: string;
}

/** A list's entries may be of several kinds, told apart by `type`. A key that only some have says which. */
function settingsOfKinds(kinds: readonly JsonSchema[], parent: string): Setting[] {
  const nameOf = (kind: JsonSchema): string => String(new Map(propertiesOf(kind)).get("type")?.const);
  const all = kinds.flatMap(({ properties: { type: _, ...properties } = {}, ...kind }, index) =>
    settingsOf({ ...kind, properties }, parent).map((setting) => ({ setting, kind: nameOf(kinds[index] ?? {}) })),
  );
  const merged = [...groupBy(all, ({ setting }) => JSON.stringify(setting)).values()].map((same) => {
    const { setting } = same[0];
    const only = same.length < kinds.length ? `For ${codeList(same.map(({ kind }) => kind))}: ` : "";
    return { ...setting, meaning: setting.meaning && only + setting.meaning };
  });
  const type = `one of ${codeList(kinds.map(nameOf))}`;
  const meaning = "The kind of entry. Some of the keys below are only for some kinds.";
  return [{ parent, key: "type", type, fallback: "required", meaning }, ...merged];
}

function settingsOf(section: JsonSchema, parent: string): Setting[] {
  return propertiesOf(section).flatMap(([key, schema]) => {
    const path = parent + key;
    const fallback = section.required?.includes(key) ? "required" : valueText(LATE_DEFAULTS[path] ?? schema.default);
    const setting = { parent, key, type: typeText(schema), fallback, meaning: plain(schema.description ?? "") };
    const kinds = choicesOf(itemsOf(schema) ?? {}).filter(({ properties }) => properties);
    if (kinds.length > 1) return [setting, ...settingsOfKinds(kinds, `${path}[].`)];
    return [setting, ...(kinds[0] ? settingsOf(kinds[0], `${path}[].`) : settingsOf(schema, `${path}.`))];
  });
}

/** Every key of the configuration, with the sections and lists that hold others. */
export const SETTINGS: readonly Setting[] = settingsOf(jsonSchemaOf(configSchema, "input"), "");

/** Keys that differ only in their names share a row. */
function tableOf(settings: readonly Setting[], section: string): string {
  const rows = [...groupBy(settings, ({ key: _, ...rest }) => JSON.stringify(rest)).values()].map((same) => {
    const { parent, type, fallback, meaning } = same[0];
    const names = same.map(({ key }, index) =>
      index === 0 ? parent.slice(section.length) + key : parent === section ? key : `.${key}`,
    );
    return [codeList(names), type, fallback, meaning];
  });
  return table(["Key", "Type", "Default", "Meaning"], rows);
}

const INTRODUCTION = `Every key of the configuration file, by section. [Configuration](../configuration.md) says how to give the file, and
which flags and environment variables outrank it. A dot is one level of nesting, and \`[]\` is each entry of a list. A key
marked "required" is needed only where its section or entry is given.`;

export function configurationPage(): string {
  const top = SETTINGS.filter(({ parent }) => parent === "");
  const sections = top.filter(({ type }) => type === "section");
  return page("Configuration keys", "src/app/config/schema.ts", [
    INTRODUCTION,
    tableOf(
      top.filter((setting) => !sections.includes(setting)),
      "",
    ),
    ...sections.flatMap(({ key, meaning }) => {
      const pages = PAGES[key as keyof Config];
      const settings = SETTINGS.filter(({ parent }) => parent.startsWith(`${key}.`));
      return [`## ${key}`, pages ? `${meaning} See ${pages}.` : meaning, tableOf(settings, `${key}.`)];
    }),
  ]);
}
