import { jsonSchemaOf } from "../../../src/platform/http/openapi.ts";
import type { Route } from "../../../src/platform/http/route.ts";
import { filterQuery, selectionQuery } from "../../../src/query/params.ts";
import { choicesOf, itemsOf, type JsonSchema, propertiesOf, typeText, valueText } from "./json-schema.ts";
import { code, codeList, groupBy, page, sentence, table } from "./markdown.ts";
import { inAnyApp } from "./unopened-app.ts";

type Parameter = [name: string, schema: JsonSchema];

const FILTERS = propertiesOf(jsonSchemaOf(filterQuery({}), "input"));
const PERIOD = propertiesOf(jsonSchemaOf(selectionQuery({}), "input")).filter(([name]) => !new Map(FILTERS).has(name));
const SHARED = { "[filters](#filters)": FILTERS, "[period](#period)": PERIOD };

const INTRODUCTION = `Every route on the HTTP port. A running server describes the same routes at \`/openapi.json\`, with the type and limits of
each parameter and the shape of each answer. A failure is \`{error, message}\`, with a stable code in \`error\`, except on
OTLP's routes, which [answer in OTLP's form](../receiver.md#answers).

**Role** is the least [role](../access.md#roles) that may call the route where keys are required. An \`auditor\` may call
every \`GET\` but those for \`ingest\`. A parameter in **bold** is required, and \`name=value\` gives a default.`;

function parameterText([name, schema]: Parameter, required: readonly string[]): string {
  const text = code(valueText(schema.default) ? `${name}=${schema.default}` : name);
  const choices = (itemsOf(schema) ?? schema).enum;
  return (required.includes(name) ? `**${text}**` : text) + (choices ? ` (${choices.join(", ")})` : "");
}

function parametersText(schema: JsonSchema): string {
  const all = new Map(propertiesOf(schema));
  const shared = Object.entries(SHARED).filter(([, group]) => group.every(([name]) => all.has(name)));
  const sharedNames = new Map(shared.flatMap(([, group]) => group));
  const own = [...all].filter(([name]) => !sharedNames.has(name));
  return [...own.map((each) => parameterText(each, schema.required ?? [])), ...shared.map(([link]) => link)].join(", ");
}

const queryText = ({ query }: Route): string => (query ? parametersText(jsonSchemaOf(query, "input")) : "");

function bodyText({ body, consumes }: Route): string {
  if (consumes)
    return `Body: ${consumes.map((type) => (type.endsWith(".sheet") ? "an .xlsx workbook" : code(type))).join(", ")}`;
  return body ? `JSON body: ${choicesOf(jsonSchemaOf(body, "input")).map(parametersText).join("; or ")}` : "";
}

/** Routes are grouped by the first part of their paths after `/api/v1`, but for those that match here. */
const GROUPS = {
  otlp: /\/v1\/(traces|logs|metrics)$/,
  budgets: /^\/costs\/(budgets|limits)/,
  alerts: /^\/costs\/(alerts|stream)/,
  langfuse: /langfuse/,
  server: /^\/(console\/|[^/]*$)/,
};

const groupOf = ({ path }: Route): string =>
  Object.entries(GROUPS).find(([, pattern]) => pattern.test(path))?.[0] ??
  path.replace("/api/v1", "").split("/")[1] ??
  "";

function sharedTable(parameters: readonly Parameter[], meaning: string): string {
  const rows = [...groupBy(parameters, ([, schema]) => JSON.stringify(schema)).values()].map((same) => {
    const [, schema] = same[0];
    // A list is given by repeating the parameter, and a map by one parameter for each of its keys.
    const type = schema.type === "object" ? "text" : typeText(itemsOf(schema) ?? schema);
    return [
      codeList(same.map(([name]) => name)),
      type,
      valueText(schema.default),
      sentence(schema.description ?? meaning),
    ];
  });
  return table(["Parameter", "Type", "Default", "Meaning"], rows);
}

export function apiPage(): string {
  const routes = inAnyApp(
    (app) => app.routes,
    ({ method, path }) => `${method} ${path}`,
  );
  const groups = [...groupBy(routes, ({ item }) => groupOf(item))].sort(([a], [b]) => (a < b ? -1 : 1));
  return page("HTTP API", "the server's routes", [
    INTRODUCTION,
    groups.map(([name]) => `[${name}](#${name})`).join(" · "),
    "## Filters",
    "Repeat a filter to mean any of its values. [Reports](../reports.md) explains them.",
    sharedTable(FILTERS, "Only the calls that have this value"),
    "## Period",
    "`start` and `start_date` are other names for `from`, and `end` and `end_date` for `to`.",
    sharedTable(PERIOD, ""),
    ...groups.flatMap(([name, group]) => [
      `## ${name}`,
      table(
        ["Route", "Role", "Summary", "Parameters"],
        group.map(({ item: route, note }) => [
          code(`${route.method} ${route.path}`),
          (route.role === "public" ? "no key" : route.role) + (route.forCustomer ? ", customer" : ""),
          sentence(route.summary) + note,
          [queryText(route), bodyText(route)].filter(Boolean).join(". "),
        ]),
      ),
    ]),
  ]);
}
