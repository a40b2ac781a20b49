// Follows a page of the manual as its reader would. A page tells the test what each fenced block is:
//
// - A `sh` block is run. A `text` block straight after it is all that it prints, where `…` stands for any text.
// - A block after the words "save this as `NAME`:" is written to that file.
// - `<!-- keeps running -->` marks a server. The reader goes on in a new terminal, without the first one's variables.
// - `<!-- figures vary -->` lets the output have other numbers, more lines, and another order.
// - `<!-- not run: REASON -->` marks a block that cannot run here.
//
// Any other block is an error, so that none is passed over in silence.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { packagePath } from "../../../src/platform/paths.ts";
import { cleanUp, temporaryDirectory } from "../../support/cleanup.ts";
import { eventually } from "../../support/eventually.ts";
import { freePort, launch } from "../../support/launch.ts";

interface Step {
  text: string;
  file?: string;
  shown?: string;
  mark?: string;
}

const BLOCK = /^ *```(\w*)\n(.*?)^ *```$/gms;
const MARK = /<!-- (keeps running|figures vary|not run: .+) -->$/;
const START_MS_MAX = 180_000;

export function stepsOf(page: string) {
  const markdown = readFileSync(packagePath(page), "utf8");
  const steps: Step[] = [];
  let end = 0;
  for (const { 0: whole, 1: language, 2: text, index } of markdown.matchAll(BLOCK)) {
    const before = markdown.slice(end, index).trim();
    end = index + whole.length;
    const file = /save\s+this\s+as\s+`([^`]+)`:$/i.exec(before)?.[1];
    const last = steps.at(-1);
    if (file) steps.push({ text, file });
    else if (language === "sh") steps.push({ text, mark: MARK.exec(before)?.[1] });
    else if (language === "text" && before === "" && last && !last.file) last.shown = text;
    else throw new Error(`${page} has a block that is no command, file or output:\n${text}`);
  }
  return steps;
}

export const isNotRun = ({ mark }: Step) => mark?.startsWith("not run") ?? false;

/** The widths of columns and the empty lines are not compared. */
const linesOf = (text: string) =>
  text
    .split(/[\r\n]/)
    .map((line) => line.trim().replace(/\s+/g, " "))
    .filter(Boolean);

const patternOf = (line: string) => line.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&").replaceAll("…", ".*");

export function isAsShown(printed: string, shown: string, figuresVary = false) {
  if (figuresVary) {
    const withoutFigures = (text: string) => linesOf(text.replace(/\d+([.,]\d+)*/g, "0"));
    const lines = withoutFigures(printed);
    return withoutFigures(shown).every((want) => lines.some((line) => new RegExp(`^${patternOf(want)}$`).test(line)));
  }
  const patterns = linesOf(shown).map((line) => (line === "…" ? "(.*\n)*" : `${patternOf(line)}\n`));
  return new RegExp(`^${patterns.join("")}$`).test(`${linesOf(printed).join("\n")}\n`);
}

/**
 * A reader with a terminal in `directory`. The pages' ports, 4318 and 4317, are replaced by free ones, and the same
 * ports stand in for the defaults of the server and the apps. Nothing else in a page is changed.
 */
export async function startReader(directory: string, variables: Record<string, string>) {
  const [http, grpc] = [await freePort(), await freePort()];
  const url = `http://127.0.0.1:${http}`;
  const withPorts = (text: string) => text.replace(/\b431[78]\b/g, (port) => `${port === "4318" ? http : grpc}`);
  const own = temporaryDirectory();
  const [ports, terminal] = [join(own, "ports.yaml"), join(own, "terminal.sh")];
  writeFileSync(ports, `{ http_port: ${http}, grpc_port: ${grpc} }`);
  writeFileSync(terminal, "");
  const env = { ...variables, HOME: temporaryDirectory(), SPANLEDGER_CONFIG: ports, SPANLEDGER_URL: url };
  const bash = (script: string) =>
    launch(["-ec", `exec 2>&1 </dev/null; set -o pipefail; . '${terminal}'\n${script}`], env, directory, "bash");

  /** Each block has a shell of its own, which hands its exported variables and its directory to the next. */
  async function type(commands: string) {
    const { exited, output } = bash(`${commands}\n{ export -p; printf 'cd %q' "$PWD"; } > '${terminal}'`);
    expect(await exited, `${commands}\n${output.stdout}`).toBe(0);
    return output.stdout;
  }

  async function keepRunning(command: string, shown = "…\nSpanledger is ready.\n…") {
    const server = bash(`exec ${command}`);
    cleanUp(() => server.stop());
    const isReady = () => isAsShown(server.output.stdout, shown);
    await eventually(() => expect(isReady() || server.child.exitCode !== null).toBe(true), START_MS_MAX).catch(
      () => {},
    );
    expect(isReady(), `${command}\n${server.output.stdout}`).toBe(true);
    writeFileSync(terminal, "");
  }

  /** Gives all that the page's commands printed. `standIn` takes the place of a block that is not run. */
  async function follow(page: string, standIn?: (commands: string, printed: string[]) => Promise<unknown>) {
    const printed: string[] = [];
    for (const step of stepsOf(page)) {
      const [text, shown] = [withPorts(step.text), step.shown && withPorts(step.shown)];
      if (step.file) writeFileSync(join(directory, step.file), text);
      else if (isNotRun(step)) await standIn?.(text, printed);
      else if (step.mark === "keeps running") await keepRunning(text, shown);
      else {
        const output = await type(text);
        printed.push(output);
        const message = `${page}:\n${text}\nprinted:\n${output}\nbut the page shows:\n${shown}`;
        if (shown) expect.soft(isAsShown(output, shown, step.mark === "figures vary"), message).toBe(true);
      }
    }
    return printed;
  }

  return { url, env, type, follow };
}
