import { Argument, type Command, Option } from "commander";
import { z } from "zod";
import type { Config } from "../app/config/schema.ts";
import { CODING_AGENTS, type CodingAgent } from "../model/coding-agents.ts";
import { areKeysRequired, isLoopback } from "../platform/access/config.ts";
import { UserError } from "../platform/errors.ts";
import { validate } from "../platform/validate.ts";
import { AGENT_SETUPS, type AgentSetup, type Destination, ownersFunction } from "./connect-settings.ts";
import { configOf } from "./with-app.ts";

interface Options {
  readonly url?: string;
  readonly key?: string;
  readonly protocol: Destination["protocol"];
  readonly shell?: boolean;
}

const MAKE_KEY = '"spanledger keys create --role ingest"';

const urlSchema = z
  .url({ protocol: /^https?$/, error: "must be an address such as https://spanledger.example.com:4318" })
  .transform((url) => new URL(url).href.replace(/\/(v1\/(traces|logs|metrics)\/?)?$/, ""))
  // Gemini CLI takes a $ in its settings for a variable.
  .refine((url) => !/[$?#@]/.test(url), "must have no query, fragment, password or $")
  .optional();

// Wider than Spanledger's own keys, since a Collector or a proxy on the way may check a token of its own.
const keySchema = z
  .string()
  .regex(/^[\w.~+/-]+=*$/, `must be the key alone, as ${MAKE_KEY} prints it`)
  .optional();

/** The address of the server that this configuration starts, from the same machine. */
function ownUrl({ host, tls, http_port, grpc_port }: Config, protocol: Destination["protocol"]): string {
  const name = host === "0.0.0.0" || host === "::" ? "localhost" : host.includes(":") ? `[${host}]` : host;
  return `${tls ? "https" : "http"}://${name}:${protocol === "grpc" ? grpc_port : http_port}`;
}

function destinationOf(config: Config, options: Options): Destination {
  const { protocol } = options;
  const key = validate(keySchema, options.key, "--key");
  const given = validate(urlSchema, options.url, "--url");
  if (!given && !key && areKeysRequired(config)) {
    throw new UserError("key_required", `This ledger requires keys: make one with ${MAKE_KEY}, and pass it as --key.`);
  }
  const url = given ?? ownUrl(config, protocol);
  const { pathname, port } = new URL(url);
  if (protocol === "grpc" && pathname !== "/") {
    throw new UserError("invalid_input", "Invalid --url: a gRPC address has no path.");
  }
  const [other, otherPort] = protocol === "grpc" ? ["http", config.http_port] : ["grpc", config.grpc_port];
  // An agent that speaks the wrong protocol to a port mostly fails in silence.
  if (port === String(otherPort)) {
    console.error(`Warning: ${port} is the port for --protocol ${other}, and these settings use ${protocol}.\n`);
  }
  return { url, protocol, key };
}

function adviceFor(name: CodingAgent, setup: AgentSetup, { url, key }: Destination): string[] {
  const { hostname, protocol } = new URL(url);
  const fleet = Object.entries(setup.fleetFiles).map(([system, file]) => `  ${file} (${system})`);
  const isLocal = isLoopback(hostname);
  return [
    [`Merge these settings into ${setup.ownFile}, or for every user of a machine into:`, ...fleet].join("\n"),
    `To name the developer and the repository, add what "spanledger connect ${name} --shell" prints to the\nshell's profile.`,
    isLocal && "This address works only on this machine. For other machines, pass --url and --key.",
    !isLocal && !key && `The settings have no key. Unless that is a Collector's address, pass --key from ${MAKE_KEY}.`,
    key && "Every developer can read the key, so give it only the ingest role.",
    !isLocal && protocol === "http:" && "Over plain HTTP, others on the network can read what is sent: prefer https.",
    ...setup.notes,
  ].filter((each) => typeof each === "string");
}

export function addConnectCommand(program: Command): void {
  program
    .command("connect")
    .description("print the settings that make a coding agent report its calls, with prompt logging off")
    .addArgument(new Argument("<agent>", "the coding agent").choices(CODING_AGENTS))
    .option("--url <url>", "where developers' machines reach Spanledger or a Collector (default: this machine)")
    .option("--key <key>", "an ingest key, where keys are required")
    .addOption(new Option("--protocol <protocol>", "how the agent sends").choices(["http", "grpc"]).default("http"))
    .addOption(
      new Option("--shell", "print instead a shell function that names the developer and the repository").conflicts([
        "url",
        "key",
        "protocol",
      ]),
    )
    // Only the settings go to standard output, so that they can be written to a file.
    .action(async (name: CodingAgent, options: Options, command: Command) => {
      const setup = AGENT_SETUPS[name];
      if (options.shell) {
        console.log(ownersFunction(setup));
        return;
      }
      const destination = destinationOf(await configOf(command), options);
      console.log(setup.settings(destination));
      console.error(`\n${adviceFor(name, setup, destination).join("\n\n")}`);
    });
}
