import { type Argument, Command, Help, type Option } from "commander";
import { addFileFlags } from "../../../src/cli/file-flags.ts";
import { addImportFlags } from "../../../src/cli/import-flow.ts";
import { buildProgram } from "../../../src/cli/program.ts";
import { withFilters, withPeriod } from "../../../src/cli/selection.ts";
import { code, page, plain, sentence, table } from "./markdown.ts";

const withSubcommands = (command: Command): Command[] => [command, ...command.commands.flatMap(withSubcommands)];

const nameOf = (command: Command): string =>
  command.parent?.parent ? `${nameOf(command.parent)} ${command.name()}` : command.name();

function usageOf(argument: Argument): string {
  const name = argument.name() + (argument.variadic ? "..." : "");
  return argument.required ? `<${name}>` : `[${name}]`;
}

type Row = [option: string, meaning: string];

const HEADER = ["Option", "Meaning"];

const optionRow = (option: Option): Row => [
  code(option.flags),
  (option.mandatory ? "**required:** " : "") + plain(new Help().optionDescription(option)),
];

const rowsOf = (command: Command): Row[] => command.options.map(optionRow);

const FILTERS = rowsOf(withFilters(new Command()));

/** Options that many commands take, by the heading under which they are listed once. */
const SHARED: Readonly<Record<string, readonly Row[]>> = {
  filter: FILTERS,
  period: rowsOf(withPeriod(new Command())).slice(FILTERS.length),
  file: rowsOf(addFileFlags(new Command())),
  preview: rowsOf(addImportFlags(new Command())),
};

function blocksOf(command: Command): string[] {
  const parameters = command.registeredArguments;
  const usage = ["spanledger", nameOf(command), ...parameters.map(usageOf)].join(" ");
  const options = new Map(rowsOf(command));
  const shared = Object.entries(SHARED).filter(([, rows]) => rows.every(([option]) => options.has(option)));
  // A shared option keeps its row where this command gives it another meaning.
  const sharedMeanings = new Map(shared.flatMap(([, rows]) => rows));
  const links = shared.map(([name]) => `[${name}](#${name}-options)`);
  return [
    `${command.parent?.parent ? "###" : "##"} ${nameOf(command)}`,
    (parameters.length > 0 ? `${code(usage)}: ` : "") +
      sentence(command.description()) +
      (links.length > 0 ? ` It takes the ${new Intl.ListFormat("en-GB").format(links)} options.` : ""),
    table(HEADER, [
      ...parameters
        .map((argument) => [code(usageOf(argument)), plain(new Help().argumentDescription(argument))])
        .filter(([, meaning]) => meaning),
      ...[...options].filter(([option, meaning]) => sharedMeanings.get(option) !== meaning),
    ]),
  ];
}

export function commandsPage(): string {
  const program = buildProgram();
  return page("Commands", "src/cli/program.ts", [
    "Every command of `spanledger`, as `--help` gives it. A command works whether or not the server is running, if it has\nthe same [configuration](../configuration.md).",
    program.commands.map((command) => `[${command.name()}](#${command.name()})`).join(" · "),
    "## Shared options",
    "Every command takes these:",
    table(HEADER, rowsOf(program)),
    ...Object.entries(SHARED).flatMap(([name, rows]) => [`### ${name} options`, table(HEADER, rows)]),
    ...program.commands.flatMap(withSubcommands).flatMap(blocksOf),
  ]);
}
