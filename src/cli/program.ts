import { readFileSync } from "node:fs";
import { Command } from "commander";
import { packagePath } from "../platform/paths.ts";
import { addAdviseCommands } from "./advise.ts";
import { addAlertsCommands } from "./alerts.ts";
import { addBooksCommands } from "./books.ts";
import { addBudgetsCommands } from "./budgets.ts";
import { addChargesCommands } from "./charges.ts";
import { addConnectCommand } from "./connect.ts";
import { addCorrectionsCommands } from "./corrections.ts";
import { addDemoCommands } from "./demo.ts";
import { addDeployCommands } from "./deploy.ts";
import { addDoctorCommand } from "./doctor.ts";
import { addExplainCommand } from "./explain.ts";
import { addImportCommands } from "./import.ts";
import { addImportsCommands } from "./imports.ts";
import { addKeysCommands } from "./keys.ts";
import { addMappingsCommands } from "./mappings.ts";
import { addOperationsCommands } from "./operations.ts";
import { addPricesCommands } from "./prices.ts";
import { addRatesCommands } from "./rates.ts";
import { addReconcileCommands } from "./reconcile.ts";
import { addReportCommands } from "./report.ts";
import { addServeCommand } from "./serve.ts";
import { addSessionsCommands } from "./sessions.ts";

const { version } = JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as { version: string };

/** Every command, ready to parse arguments or to be described. */
export function buildProgram(): Command {
  const program = new Command("spanledger")
    .description("The books for LLM spend.")
    .version(version)
    .configureHelp({ showGlobalOptions: true })
    .option("--data-dir <dir>", "where the embedded database lives (default: .spanledger)")
    .option("--config <file>", "a YAML or JSON configuration file")
    .option("--prices <file>", "your own prices, as YAML, JSON or CSV")
    .option("--log-level <level>", "debug, info, warn or error (default: info)")
    .option("--log-format <format>", "text or json (default: text)");

  addServeCommand(program);
  addDemoCommands(program);
  addReportCommands(program);
  addExplainCommand(program);
  addDoctorCommand(program);
  addCorrectionsCommands(program);
  addKeysCommands(program);
  addSessionsCommands(program);
  addBudgetsCommands(program);
  addAlertsCommands(program);
  addPricesCommands(program);
  addMappingsCommands(program);
  addImportCommands(program);
  addImportsCommands(program);
  addReconcileCommands(program);
  addChargesCommands(program);
  addBooksCommands(program);
  addRatesCommands(program);
  addAdviseCommands(program);
  addConnectCommand(program);
  addDeployCommands(program);
  addOperationsCommands(program);
  return program;
}
