import { type Command, Option } from "commander";
import { z } from "zod";
import { withBooks } from "../features/books/deps.ts";
import { monthSchema } from "../features/books/month.ts";
import { monthFocus } from "../features/books/out/focus.ts";
import { journalEntryCsv, journalShape } from "../features/books/out/journal-entry.ts";
import { statementCsv } from "../features/books/out/statement-csv.ts";
import { statementShape } from "../features/books/routes.ts";
import { statementOf } from "../features/books/statements/statement.ts";
import { UserError } from "../platform/errors.ts";
import { validate } from "../platform/validate.ts";
import { noteCoverage } from "./selection.ts";
import { withExistingLedger } from "./with-app.ts";

const optionsSchema = z.object({ ...statementShape, ...journalShape });

export function addMonthFileCommand(parent: Command): void {
  parent
    .command("export <month>")
    .description("print a month as CSV: its statement, its journal entry or its FOCUS file")
    .addOption(
      new Option("--as <file>", "which file").choices(["statement", "journal-entry", "focus"]).default("statement"),
    )
    .option("--by <field>", "an owner field, provider, model or tag.<key>")
    .option("--tenant <id>", "only this tenant's")
    .option("--number <number>", "a numbered statement, such as a superseded one")
    .option("--expense-account <account>", "the account that the journal entry debits")
    .option("--liability-account <account>", "the account that it credits")
    .action((text: string, flags: Record<string, string | undefined>, command: Command) => {
      const month = validate(monthSchema, text, "month");
      const accounts = { expense_account: flags.expenseAccount, liability_account: flags.liabilityAccount };
      const given = { ...accounts, group_by: flags.by, tenant_id: flags.tenant, number: flags.number };
      const options = validate(optionsSchema, given, "options");
      if (flags.as === "focus" && (flags.by ?? flags.number) !== undefined) {
        throw new UserError("invalid_input", "A FOCUS file takes neither --by nor --number.");
      }
      const which = { month, tenantId: options.tenant_id ?? null, number: options.number };
      return withExistingLedger(command, async (app) => {
        const pricer = await app.prices.current();
        const csv = await withBooks(app, async (books) => {
          if (flags.as === "focus") return monthFocus(books, month, which.tenantId, pricer);
          if (flags.as === "journal-entry") return journalEntryCsv(books, which, options);
          return statementCsv(await statementOf(books, { ...which, groupBy: options.group_by ?? "tenant_id" }));
        });
        process.stdout.write(csv);
        noteCoverage(which.tenantId);
      });
    });
}
