import { type Command, Option } from "commander";
import type { z } from "zod";
import { OWNER_FIELDS } from "../model/owners.ts";
import { LOCAL_CALLER } from "../platform/access/caller.ts";
import { addDays, dayOf, timeZoneSchema } from "../platform/calendar.ts";
import { UserError } from "../platform/errors.ts";
import { coverageOf } from "../platform/tenants/coverage.ts";
import { validate } from "../platform/validate.ts";
import { type CallField, isField } from "../query/fields.ts";
import { countSchema, type SelectionQuery, selectionOf } from "../query/params.ts";
import type { Selection } from "../query/selection.ts";
import { printable } from "./table.ts";

/** An id goes by the name of its subject, so `user` is `user_id`. The entries after those take precedence. */
const SHORT_NAMES = new Map<string, CallField>([
  ...[...OWNER_FIELDS, "trace_id" as const].map((field) => [field.replace(/_id$/, ""), field] as const),
  ["agent", "agent_name"],
  ["agent_type", "agent_name"],
  ["job", "job_type"],
]);
const FILTER_FLAGS = ["tenant", "project", "user", "session", "model"] as const;

export function fieldNamed(given: string): string {
  const name = given.trim();
  return isField(name) ? name : (SHORT_NAMES.get(name) ?? name);
}

export interface SelectionOptions extends Partial<Record<(typeof FILTER_FLAGS)[number], string>> {
  readonly where?: string[];
  readonly timeZone: string;
  readonly from?: string;
  readonly to?: string;
  readonly days?: string;
}

export function withFilters(command: Command): Command {
  for (const flag of FILTER_FLAGS) command.option(`--${flag} <id>`, `only this ${flag}'s calls`);
  return command
    .option("--where <field=value...>", "only calls with this value; with nothing after =, those that lack the field")
    .option("--time-zone <name>", "where days begin, such as Asia/Kolkata", "UTC");
}

export const withPeriod = (command: Command): Command =>
  withFilters(command)
    .option("--from <date>", "the first day or instant (default: all time)")
    .option("--to <date>", "the last day or instant")
    .addOption(new Option("--days <count>", "the last so many days, with today").conflicts(["from", "to"]));

/** The options as a route's query, so that a command accepts and refuses just what the API does. */
export function queryOf<Query extends SelectionQuery>(
  schema: z.ZodType<Query>,
  options: SelectionOptions,
  own: object,
): Query {
  const filters = new Map<string, string[]>();
  const add = (name: string, value: string) => filters.set(name, [...(filters.get(name) ?? []), value]);
  for (const flag of FILTER_FLAGS) if (options[flag] !== undefined) add(fieldNamed(flag), options[flag]);
  for (const condition of options.where ?? []) {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(condition) ?? [];
    if (!name) throw new UserError("invalid_input", `Invalid --where "${condition}": write it as field=value.`);
    if (value) add(fieldNamed(name), value);
    else add("is_null", fieldNamed(name));
  }
  const timeZone = validate(timeZoneSchema, options.timeZone, "--time-zone");
  const days = validate(countSchema(1, 36_500).optional(), options.days, "--days");
  const from = days ? addDays(dayOf(Date.now(), timeZone), 1 - days) : options.from;
  const query = [
    ...[...filters].map(([name, values]) => [name, values.length === 1 ? values[0] : values]),
    ...Object.entries({ time_zone: timeZone, from, to: options.to, ...own }).filter(([, value]) => value !== undefined),
  ];
  return validate(schema, Object.fromEntries(query), "options");
}

/** It goes to the standard error, so that what programs read stays as it is. */
export const noteCoverage = (tenantId: string | null): void =>
  console.error(printable(`This covers ${coverageOf(tenantId)}.`));

export const selected = (query: SelectionQuery): Selection => selectionOf(LOCAL_CALLER, query);
