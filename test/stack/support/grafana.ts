import { readdirSync, readFileSync } from "node:fs";
import { packagePath } from "../../../src/platform/paths.ts";

export const DASHBOARDS = Object.fromEntries(
  readdirSync(packagePath("grafana/dashboards")).map((file) => [
    file.replace(".json", ""),
    JSON.parse(readFileSync(packagePath(`grafana/dashboards/${file}`), "utf8")),
  ]),
);

export interface View {
  readonly from: Date;
  readonly to: Date;
  /** A variable that is not here is set to All. */
  readonly chosen?: Record<string, string[]>;
}

const sqlString = (value: string) => `'${value.replaceAll("'", "''").replaceAll('"', '\\"')}'`;
const regexInString = (value: string) => JSON.stringify(value.replace(/[$^*{}[\]+?.()|\\]/g, "\\$&")).slice(1, -1);

/** Fills in a query's variables and macros as Grafana and its two data sources do, and refuses any other. */
export function interpolate(query: string, dashboard: { templating: { list: Record<string, string>[] } }, view: View) {
  const [from, to] = [view.from, view.to].map((time) => `'${time.toISOString()}'`);
  const builtIn: Record<string, string> = {
    job: "spanledger",
    __rate_interval: "1m",
    __interval: "1h",
    __range: "86400s",
  };
  return query
    .replace(/\$__timeFilter\((\w+)\)/g, `$1 between ${from} and ${to}`)
    .replace(/\$__timeGroupAlias\((\w+), \$__interval\)/g, 'floor(extract(epoch from $1)/86400)*86400 as "time"')
    .replaceAll("$__timeFrom()", from)
    .replaceAll("$__timeTo()", to)
    .replace(/\$\{(\w+):sqlstring\}|\$(\w+)/g, (whole, inSql, inPromql) => {
      const name = inSql ?? inPromql;
      const values = view.chosen?.[name];
      if (values) return inSql ? values.map(sqlString).join(",") : `(${values.map(regexInString).join("|")})`;
      const value = builtIn[name] ?? dashboard.templating.list.find((variable) => variable.name === name)?.allValue;
      if (value === undefined) throw new Error(`The dashboard does not define ${whole}.`);
      return value;
    });
}
