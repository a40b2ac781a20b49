import { existsSync } from "node:fs";
import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join, relative } from "node:path";
import type { Command } from "commander";
import { z } from "zod";
import { type ConfigFlags, loadConfig } from "../app/config/load.ts";
import type { Config } from "../app/config/schema.ts";
import { mappedCallAttributes } from "../ingest/dialects/config.ts";
import { errorMessage, UserError } from "../platform/errors.ts";
import { packagePath } from "../platform/paths.ts";
import { validate } from "../platform/validate.ts";
import { DEFAULT_RUNBOOK_BASE } from "./runbook.ts";

const FRAGMENT = "deploy/collector/spanledger.yaml";
const ALLOW_LIST_STARTS = /keep_matching_keys\((?:span|log)\.attributes, \\"\^\(/g;

/** Where each exported directory comes from. */
const EXPORTS = {
  prometheus: "deploy/prometheus",
  alertmanager: "deploy/alertmanager",
  "grafana/dashboards": "grafana/dashboards",
  "grafana/provisioning": "grafana/provisioning",
  "grafana/sql": "grafana/sql",
  "helm/spanledger": "deploy/helm/spanledger",
  // In a clone these two are symbolic links, which a package cannot hold.
  "helm/spanledger/files/prometheus": "deploy/prometheus",
  "helm/spanledger/files/dashboards": "grafana/dashboards",
};

const urlSchema = z
  .url({ protocol: /^https?$/, error: "must be Spanledger's address, such as http://spanledger:4318" })
  // The exporter adds the path itself.
  .transform((url) => new URL(url).href.replace(/\/(v1\/traces\/?)?$/, ""))
  .refine((url) => !/[${}?#]/.test(url), "must have no query, fragment, $ or braces")
  .optional();

/** It goes into YAML, and into an annotation, which Prometheus reads as a template. */
const runbookBaseSchema = z
  .url({ protocol: /^https?$/, error: "must be the runbook's address, such as https://wiki.example.com/runbook" })
  .transform((url) => new URL(url).href)
  .refine((url) => !/[#{}\\]/.test(url), "must have no fragment, braces or backslash")
  .default(DEFAULT_RUNBOOK_BASE);

/** Matches just this name, from inside a regular expression in an OTTL string in a double-quoted YAML string. */
const literally = (name: string): string =>
  name.replace(/[^\w-]/gu, (character) =>
    character === "." ? "[.]" : `\\\\\\\\x{${character.codePointAt(0)?.toString(16)}}`,
  );

/** The Collector's fragment, which must also let through the attributes that the configuration maps. */
async function collectorConfig({ attribution, http_port }: Config, url?: string): Promise<string> {
  const mapped = [
    ...Object.values(attribution.fields),
    ...Object.values(attribution.tags),
    mappedCallAttributes(attribution),
  ].flatMap((all) => all ?? []);
  const kept = [...new Set(mapped)].map((name) => `${literally(name)}|`).join("");
  return (await readFile(packagePath(FRAGMENT), "utf8"))
    .replace(ALLOW_LIST_STARTS, (start) => start + kept)
    .replace("http://localhost:4318", () => url ?? `http://localhost:${http_port}`);
}

async function exportedFiles(config: Config, runbookBase: string): Promise<Map<string, string>> {
  const files = new Map([
    [join("collector", "spanledger.yaml"), await collectorConfig(config)],
    ["runbook.md", await readFile(packagePath("docs/runbook.md"), "utf8")],
  ]);
  for (const [target, source] of Object.entries(EXPORTS)) {
    for (const entry of await readdir(packagePath(source), { recursive: true, withFileTypes: true })) {
      const path = join(entry.parentPath, entry.name);
      if (!entry.isFile()) continue;
      const text = (await readFile(path, "utf8")).replaceAll(DEFAULT_RUNBOOK_BASE, () => runbookBase);
      files.set(join(target, relative(packagePath(source), path)), text);
    }
  }
  return files;
}

/** Checks every file before it writes one, so that a refusal leaves the directory as it was. */
async function exportConfig(exported: Map<string, string>, directory: string, overwrite: boolean): Promise<string[]> {
  const files = [...exported].map(([name, text]) => ({ path: join(directory, name), text }));
  try {
    for (const { path, text } of overwrite ? [] : files) {
      if (existsSync(path) && (await readFile(path, "utf8")) !== text) {
        throw new Error(`${path} is there already and differs. Choose another directory, or pass --force`);
      }
    }
    for (const { path, text } of files) {
      await mkdir(dirname(path), { recursive: true });
      await writeFile(path, text);
    }
  } catch (error) {
    throw new UserError("cannot_export", `Cannot export to ${directory}: ${errorMessage(error)}.`);
  }
  return files.map(({ path }) => path).sort();
}

export function addDeployCommands(program: Command): void {
  program
    .command("collector-config")
    .description("print the pipeline that makes an OpenTelemetry Collector send Spanledger its traces and usage events")
    .option("--url <url>", "where the Collector reaches Spanledger (default: http://localhost:4318)")
    .action(async (options: { url?: string }, command: Command) => {
      const url = validate(urlSchema, options.url, "--url");
      process.stdout.write(await collectorConfig(await loadConfig(command.optsWithGlobals<ConfigFlags>()), url));
    });
  program
    .command("export-config <dir>")
    .description("write the dashboards, the Helm chart, and the Prometheus, Alertmanager and Collector configuration")
    .option("--runbook-url <url>", "where you publish runbook.md, for the runbook_url of each alert rule")
    .option("--force", "replace files that differ")
    .action(async (directory: string, options: { force?: boolean; runbookUrl?: string }, command: Command) => {
      const runbookBase = validate(runbookBaseSchema, options.runbookUrl, "--runbook-url");
      const config = await loadConfig(command.optsWithGlobals<ConfigFlags>());
      const files = await exportedFiles(config, runbookBase);
      console.log((await exportConfig(files, directory, options.force ?? false)).join("\n"));
    });
}
