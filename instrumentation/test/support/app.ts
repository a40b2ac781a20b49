import { randomUUID } from "node:crypto";
import { fileURLToPath } from "node:url";
import { cleanUp } from "../../../test/support/cleanup.ts";
import { launch } from "../../../test/support/launch.ts";
import { startProvider } from "./provider.ts";
import { chatCompletion } from "./replies.ts";

export const FLAG = ["--import", "spanledger-instrumentation/register"];
export const APPS = fileURLToPath(new URL("../apps", import.meta.url));

/** Starts one of the apps, which use the built package, with mock providers and `endpoint` for its spans. */
export async function startApp(args: string[], endpoint: string, env = {}) {
  // Within one trace, the ledger takes two replies with one id for one call.
  const provider = await startProvider(({ path, body }) =>
    path.endsWith("completions") && !body.stream ? { json: chatCompletion({ id: randomUUID() }) } : undefined,
  );
  const urls = { PROVIDER_URL: provider.url, HTTP2_URL: (await startProvider(undefined, "http2")).url };
  const quiet = { OTEL_METRICS_EXPORTER: "none", OTEL_LOGS_EXPORTER: "none" };
  const app = launch(args, { ...urls, ...quiet, OTEL_EXPORTER_OTLP_ENDPOINT: endpoint, ...env }, APPS);
  cleanUp(() => app.stop("SIGKILL"));
  return { ...app, warnings: () => app.output.stderr.split("\n").filter((line) => line.startsWith("spanledger:")) };
}

/** Runs an app to its end, which must be a success. */
export async function runApp(args: string[], endpoint: string, env = {}) {
  const app = await startApp(args, endpoint, env);
  if ((await app.exited) !== 0) throw new Error(`The app failed: ${app.output.stderr}`);
  return { stdout: app.output.stdout.trim(), warnings: app.warnings() };
}
