import Module from "node:module";
import { safely } from "../log.ts";
import { patchBedrockClient } from "./bedrock.ts";
import { patchCallbackManager, wrapStartObservation } from "./other-tracers.ts";
import { patchFetchExport, patchGoogleClient, patchSdkClient, wrapPostToApi } from "./own-fetch.ts";

interface Target {
  /** Matches the path of one file of the package. */
  readonly file: RegExp;
  /** A name at the top level of that file, or one of its CommonJS exports. */
  readonly name: string;
  /** What it returns takes the place of the value, if `replaces` is set. */
  readonly patch: (value: unknown) => unknown;
  readonly replaces?: boolean;
}

const TARGETS: readonly Target[] = [
  { file: /\/openai\/client\.m?js$/, name: "OpenAI", patch: patchSdkClient },
  { file: /\/@anthropic-ai\/sdk\/client\.m?js$/, name: "BaseAnthropic", patch: patchSdkClient },
  { file: /\/(openai|@anthropic-ai\/sdk)\/core\.m?js$/, name: "APIClient", patch: patchSdkClient },
  { file: /\/@google\/genai\/dist\/(node\/)?index\.[cm]?js$/, name: "ApiClient", patch: patchGoogleClient },
  { file: /\/client-bedrock-runtime\/dist-cjs\/index\.js$/, name: "BedrockRuntimeClient", patch: patchBedrockClient },
  { file: /\/@ai-sdk\/provider-utils\/dist\/index\.[cm]?js$/, name: "postToApi", patch: wrapPostToApi, replaces: true },
  { file: /\/@langchain\/core\/dist\/callbacks\/manager\.c?js$/, name: "CallbackManager", patch: patchCallbackManager },
  {
    file: /\/@langfuse\/tracing\/dist\/index\.[cm]?js$/,
    name: "startObservation",
    patch: wrapStartObservation,
    replaces: true,
  },
  { file: /\/node_modules\/undici\/index\.js$/, name: "exports", patch: patchFetchExport },
];

const PATCH_KEY = "spanledger.patch";

/**
 * The line that is added at the end of a target's file. It hands one value over once the file has run, and leaves
 * the exports, line numbers and source map as they were. No wrapper module stands between the app and the package.
 */
function lastLine({ name, replaces }: Target, index: number): string {
  const value = `typeof ${name} === "undefined" ? exports.${name} : ${name}`;
  const call = `globalThis[Symbol.for("${PATCH_KEY}")](${index}, ${value})`;
  return `\n;try { ${replaces ? `${name} = ${call}` : call}; } catch {}\n`;
}

/** How one file is changed. A value to be replaced must not be a constant, so `const` becomes a `let` as long. */
const EDITS = TARGETS.map((target, index) => ({
  file: target.file.source,
  from: target.replaces ? `const ${target.name} =` : "",
  to: target.replaces ? `let   ${target.name} =` : "",
  line: lastLine(target, index),
}));

function editOf(path: string): ((source: string) => string) | undefined {
  const file = path.replaceAll("\\", "/").replace(/\?.*/, "");
  const edit = EDITS[TARGETS.findIndex((target) => target.file.test(file))];
  return edit && ((source) => source.replace(edit.from, edit.to) + edit.line);
}

// Text and not a file, since it runs in Node's loader thread and a bundle has no file to point to.
const LOADER = `
const edits = ${JSON.stringify(EDITS)}.map((edit) => ({ ...edit, file: new RegExp(edit.file) }));
export async function load(url, context, next) {
  const loaded = await next(url, context);
  const edit = loaded.format === "module" && edits.find(({ file }) => file.test(url.split("?")[0]));
  if (!edit) return loaded;
  return { ...loaded, source: Buffer.from(loaded.source).toString().replace(edit.from, edit.to) + edit.line };
}`;

interface Loaded {
  readonly format?: string;
  readonly source?: string | Uint8Array;
}

type Load = (url: string, context: unknown) => Loaded;

function hookImports(): void {
  const { registerHooks } = Module as {
    registerHooks?(hooks: { load(url: string, context: unknown, next: Load): Loaded }): void;
  };
  // Node 25 deprecates the loader thread. Before that, hooks in this thread clash with other tools' loaders.
  if (!registerHooks || Number.parseInt(process.versions.node, 10) < 25) {
    Module.register(`data:text/javascript,${encodeURIComponent(LOADER)}`);
    return;
  }
  registerHooks({
    load(url, context, next) {
      const loaded = next(url, context);
      const edit = loaded.format === "module" && editOf(url);
      return edit ? { ...loaded, source: edit(Buffer.from(loaded.source as Uint8Array).toString()) } : loaded;
    },
  });
}

function hookRequires(): void {
  const prototype = Module.prototype as unknown as {
    _compile(source: string, path: string, ...rest: unknown[]): unknown;
  };
  const compile = prototype._compile;
  prototype._compile = function (source, path, ...rest) {
    return compile.call(this, editOf(path)?.(source) ?? source, path, ...rest);
  };
}

/** Patches CommonJS packages that were loaded before this one, as far as their exports allow. */
function patchLoaded(): void {
  const cache: Record<string, { exports: Record<string, unknown> }> = Reflect.get(Module, "_cache");
  for (const [path, { exports }] of Object.entries(cache)) {
    const target = TARGETS.find(({ file }) => file.test(path.replaceAll("\\", "/")));
    const value = target && (target.name === "exports" ? exports : exports[target.name]);
    if (value && !target.replaces) target.patch(value);
  }
}

/** Reaches the clients that do not, or need not, use the global `fetch`. */
export function installModuleHooks(): void {
  const patch = (index: number, value: unknown): unknown =>
    safely(`instrument ${TARGETS[index]?.name}`, () => TARGETS[index]?.patch(value)) ?? value;
  Object.defineProperty(globalThis, Symbol.for(PATCH_KEY), { value: patch });
  safely("hook into import", hookImports);
  safely("hook into require", hookRequires);
  safely("instrument the packages loaded so far", patchLoaded);
}
