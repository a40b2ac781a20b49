import { type Command, Option } from "commander";
import { type Caller, LOCAL_CALLER } from "../platform/access/caller.ts";
import { currencySchema } from "../platform/currencies.ts";
import { DECIMAL_MARKS, type DecimalMark } from "../platform/decimal-marks.ts";
import { DATE_ORDERS, type DateOrder } from "../platform/files/dates.ts";
import type { FileOptions } from "../platform/files/options.ts";
import { withOptionsAs } from "../platform/files/problem.ts";
import { validate } from "../platform/validate.ts";
import { commandActor } from "./with-app.ts";

export interface FileFlags {
  readonly dateOrder?: DateOrder;
  readonly decimal?: DecimalMark;
  readonly sheet?: string;
  readonly currency?: string;
}

export const addFileFlags = (command: Command): Command =>
  command
    .addOption(new Option("--date-order <order>", "how to read a date such as 03/04/2026").choices(DATE_ORDERS))
    .addOption(new Option("--decimal <mark>", "the decimal mark, for an amount such as 1,234").choices(DECIMAL_MARKS))
    .option("--sheet <name>", "which sheet of a workbook to read, if several have such a table");

export const fileOptionsOf = (flags: FileFlags): FileOptions => ({
  date_order: flags.dateOrder,
  decimal: flags.decimal,
  sheet: flags.sheet,
});

export const CURRENCY_FLAG = [
  "--currency <code>",
  "the file's currency, if it does not show it (default: USD)",
] as const;

export const currencyOf = (flags: FileFlags): string | undefined =>
  validate(currencySchema.optional(), flags.currency, "--currency");

const CHOICES: Record<string, readonly string[]> = { date_order: DATE_ORDERS, decimal: DECIMAL_MARKS };

/** A message with each option named as its flag. */
export const withFlags = (message: string): string =>
  withOptionsAs(message, (name) => `--${name.replaceAll("_", "-")} ${CHOICES[name]?.join("|") ?? ""}`.trim());

/** Whoever can run a command has the database, and so may do anything. */
export const commandCaller = (): Caller => ({ ...LOCAL_CALLER, name: commandActor() });
