import { stringify } from "yaml";
import { budgets } from "../../grafana/src/dashboards/budgets.ts";
import { models } from "../../grafana/src/dashboards/models.ts";
import { owners } from "../../grafana/src/dashboards/owners.ts";
import { receiver } from "../../grafana/src/dashboards/receiver.ts";
import { spend } from "../../grafana/src/dashboards/spend.ts";
import { recordingRules } from "./recording-rules.ts";

const RULES_HEADER = "# Generated from deploy/src/recording-rules.ts, which gives the reason for each rule.\n";

/** The text of each generated file, by its path in the package. */
export const GENERATED_FILES: Readonly<Record<string, string>> = {
  "deploy/prometheus/recording-rules.yml": RULES_HEADER + stringify(recordingRules, { lineWidth: 0 }),
  ...Object.fromEntries(
    Object.entries({ spend, budgets, owners, models, receiver }).map(([name, dashboard]) => [
      `grafana/dashboards/${name}.json`,
      `${JSON.stringify(dashboard, null, 2)}\n`,
    ]),
  ),
};
