import type { BudgetStatus } from "../../../src/features/budgets/index.ts";
import { budgetFamilies, uncheckedFamily } from "../../../src/features/metrics/budget-families.ts";
import { metricsConfig } from "../../../src/features/metrics/config.ts";
import type { Family } from "../../../src/features/metrics/family.ts";
import { journalFamilies } from "../../../src/features/metrics/journal-families.ts";
import { LabelSets, post } from "../../../src/features/metrics/label-sets.ts";
import { DEFAULT_LABELS } from "../../../src/features/metrics/labels.ts";
import { ledgerFamilies } from "../../../src/features/metrics/ledger-families.ts";
import { MEASURES } from "../../../src/features/metrics/measures.ts";
import { roomFamilies } from "../../../src/features/metrics/room-families.ts";
import { databaseUpFamily } from "../../../src/features/metrics/scrape.ts";
import { EVERYONE, layoutOf, type SheetName } from "../../../src/features/metrics/sheets.ts";
import { code, codeList, page, plain, table } from "./markdown.ts";
import { inAnyApp } from "./unopened-app.ts";

// A family that is read from the ledger has its labels only on its samples, so each is made here from an example.

/** One label set in which every measure has risen and fallen. */
function exampleSheet(family: SheetName["family"]): LabelSets {
  const layout = layoutOf(metricsConfig.parse({}), { family, audience: EVERYONE });
  const sheet = new LabelSets(layout, []);
  const set = sheet.place(layout.labels);
  for (const amount of [1n, -1n]) post(set, new Map(MEASURES.map(({ name }) => [name, amount])), true);
  return sheet;
}

const EXAMPLE_BUDGET: Partial<BudgetStatus> = {
  thresholds: [100],
  spend_usd: 0n,
  effective_limit_usd: 0n,
  period_start: new Date(0),
  resets_at: new Date(0),
};

function rowOf({ name, type, help, values }: Family, implied: readonly string[] = []): string[] {
  if (values.length === 0) throw new Error(`The example gives ${name} no sample, so its labels are unknown.`);
  const labels = [...new Set(values.flatMap((sample) => Object.keys(sample.labels)))];
  const own = labels.filter((label) => label !== "le" && !implied.includes(label));
  return [code(name), type, codeList(own), plain(help)];
}

const HEADER = ["Metric", "Type", "Labels", "Meaning"];

const tableOf = (families: readonly Family[], implied?: readonly string[]): string =>
  table(
    HEADER,
    families.map((family) => rowOf(family, implied)),
  );

function registeredRows(): string[][] {
  const metrics = inAnyApp(
    ({ registry }) => registry.getMetricsAsArray(),
    ({ name }) => name,
  );
  return metrics
    .toSorted((a, b) => (a.item.name < b.item.name ? -1 : 1))
    .map(({ item, note }) => {
      // A metric keeps the options that it was made with, though prom-client's types leave this one out.
      const { labelNames } = item as typeof item & { labelNames: string[] };
      return [code(item.name), String(item.type), codeList(labelNames), plain(item.help) + note];
    });
}

export function metricsPage(): string {
  const calls = exampleSheet("calls");
  const ledger = ledgerFamilies({ calls, errors: exampleSheet("errors"), lean: false });
  const isCount = ({ type }: Family): boolean => type !== "gauge";
  return page("Served metrics", "the server's metrics", [
    "Every metric that `GET /metrics` can serve. [Metrics](../metrics.md) says how they behave, and which recording rules to\nquery in place of the raw counters.",
    "## Calls",
    `These are kept in the ledger, so every replica serves the same figures: never add replicas up. Beside the labels below,\neach has those of \`metrics.labels\`, by default ${codeList(DEFAULT_LABELS)}.`,
    tableOf(ledger.filter(isCount), DEFAULT_LABELS),
    "## Budgets",
    "These are the same on every replica too.",
    tableOf([
      ...budgetFamilies([EXAMPLE_BUDGET as BudgetStatus], 1),
      uncheckedFamily([{ tenant_id: "", reason: "timeout", calls: 0 }]),
    ]),
    "## Label sets",
    "These show how much of the [room for labels](../metrics.md#when-room-runs-out) is used.",
    tableOf([...ledger.filter((family) => !isCount(family)), ...roomFamilies(calls)]),
    "## Health",
    "[Health](../metrics.md#health) says which of these belong to one replica.",
    table(HEADER, [
      ...[databaseUpFamily(true), ...journalFamilies({ rows: 0, oldestSeconds: 0 })].map((family) => rowOf(family)),
      ...registeredRows(),
    ]),
  ]);
}
