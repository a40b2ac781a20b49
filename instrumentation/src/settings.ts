import type { Attributes } from "@opentelemetry/api";
import {
  ATTR_SERVICE_NAME,
  ATTR_SERVICE_VERSION,
  ATTR_TELEMETRY_SDK_LANGUAGE,
  TELEMETRY_SDK_LANGUAGE_VALUE_NODEJS,
} from "@opentelemetry/semantic-conventions";
import { warnSparingly } from "./log.ts";
import type { Options, Settings } from "./options.ts";
import { state } from "./state.ts";

const DEFAULT_URL = "http://127.0.0.1:4318";
const DEFAULT_GRPC_URL = "http://127.0.0.1:4317";

const text = (name: string): string | undefined => process.env[name]?.trim() || undefined;
const isOn = (name: string): boolean => /^(true|1|on|yes)$/i.test(text(name) ?? "");
const list = (name: string): string[] => (text(name)?.split(",") ?? []).map((item) => item.trim()).filter(Boolean);
const otlp = (name: string): string | undefined =>
  text(`OTEL_EXPORTER_OTLP_TRACES_${name}`) ?? text(`OTEL_EXPORTER_OTLP_${name}`);
const withoutSlash = (url: string): string => url.replace(/\/+$/, "");

function positive(name: string): number | undefined {
  const value = text(name);
  if (value === undefined) return undefined;
  if (/^[1-9]\d{0,8}$/.test(value)) return Number(value);
  warnSparingly(name, `${name} must be a whole number above 0, so it is ignored.`);
  return undefined;
}

/** Reads `key=value,key=value` with percent-encoded values, as the OpenTelemetry variables are written. */
function pairs(name: string): Record<string, string> {
  const result: Record<string, string> = {};
  for (const item of list(name)) {
    try {
      const [, key, value] = /^([^=]+)=(.*)$/.exec(item) as string[] as [string, string, string];
      result[key.trim()] = decodeURIComponent(value.trim());
    } catch {
      warnSparingly(name, `${name} has an item that is not key=value with a percent-encoded value. It is ignored.`);
    }
  }
  return result;
}

function headersOf(options: Options, standard: boolean): Record<string, string> {
  const given = standard
    ? { ...pairs("OTEL_EXPORTER_OTLP_HEADERS"), ...pairs("OTEL_EXPORTER_OTLP_TRACES_HEADERS") }
    : {};
  const headers = Object.fromEntries(Object.entries(given).map(([name, value]) => [name.toLowerCase(), value]));
  const apiKey = options.apiKey ?? text("SPANLEDGER_API_KEY");
  return apiKey ? { ...headers, authorization: `Bearer ${apiKey}` } : headers;
}

function addressOf(options: Options): Pick<Settings, "url" | "destination"> {
  const timeoutMs = positive("OTEL_EXPORTER_OTLP_TRACES_TIMEOUT") ?? positive("OTEL_EXPORTER_OTLP_TIMEOUT") ?? 5_000;
  const own = options.url ?? text("SPANLEDGER_URL");
  if (own) {
    // The standard variables then describe another backend, whose credentials the ledger must not be sent.
    const url = withoutSlash(own).replace(/\/v1\/traces$/, "");
    const destination = {
      protocol: "http/json",
      url: `${url}/v1/traces`,
      headers: headersOf(options, false),
      timeoutMs,
      usesOtlpVariables: false,
      hasCertificates: false,
    };
    return { url, destination };
  }
  const common = {
    protocol: text("OTEL_TRACES_EXPORTER") === "console" ? "console" : (otlp("PROTOCOL") ?? "http/json"),
    headers: headersOf(options, true),
    timeoutMs,
    usesOtlpVariables: true,
    hasCertificates: (otlp("CERTIFICATE") ?? otlp("CLIENT_CERTIFICATE")) !== undefined,
  };
  if (common.protocol === "grpc") {
    return { url: DEFAULT_URL, destination: { ...common, url: otlp("ENDPOINT") ?? DEFAULT_GRPC_URL } };
  }
  const base = withoutSlash(text("OTEL_EXPORTER_OTLP_ENDPOINT") ?? DEFAULT_URL);
  const url = text("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT") ?? `${base}/v1/traces`;
  return { url: url.replace(/\/v1\/traces\/?$/, ""), destination: { ...common, url } };
}

function guardOf({ guard }: Options): Settings["guard"] {
  const failClosed = text("SPANLEDGER_GUARD")?.toLowerCase() === "fail-closed";
  if (!(guard ?? (failClosed || isOn("SPANLEDGER_GUARD")))) return undefined;
  const given = typeof guard === "object" ? guard : {};
  return {
    timeoutMs: given.timeoutMs ?? positive("SPANLEDGER_GUARD_TIMEOUT_MS") ?? 1_000,
    failClosed: given.failClosed ?? failClosed,
  };
}

function resourceOf(options: Options): Attributes {
  const attributes = pairs("OTEL_RESOURCE_ATTRIBUTES");
  const name = options.serviceName ?? text("OTEL_SERVICE_NAME") ?? attributes[ATTR_SERVICE_NAME];
  return {
    [ATTR_TELEMETRY_SDK_LANGUAGE]: TELEMETRY_SDK_LANGUAGE_VALUE_NODEJS,
    ...attributes,
    [ATTR_SERVICE_NAME]: name ?? "unknown_service:node",
    ...(options.serviceVersion ? { [ATTR_SERVICE_VERSION]: options.serviceVersion } : {}),
  };
}

export function readSettings(options: Options): Settings {
  const address = addressOf(options);
  if (address.destination.protocol !== "grpc" && !/^https?:\/\/./.test(address.destination.url)) {
    warnSparingly("url", `The ledger's address must begin with http:// or https://, as in ${DEFAULT_URL}.`);
  }
  const exportsNothing = text("OTEL_TRACES_EXPORTER") === "none" && !(options.url ?? text("SPANLEDGER_URL"));
  return {
    enabled: options.enabled ?? !(isOn("SPANLEDGER_DISABLED") || isOn("OTEL_SDK_DISABLED") || exportsNothing),
    ...address,
    resource: resourceOf(options),
    delayMs: positive("OTEL_BSP_SCHEDULE_DELAY") ?? 500,
    batchSpansMax: positive("OTEL_BSP_MAX_EXPORT_BATCH_SIZE") ?? 512,
    queueSpansMax: positive("OTEL_BSP_MAX_QUEUE_SIZE") ?? 50_000,
    spoolDir: options.spoolDir ?? text("SPANLEDGER_SPOOL_DIR"),
    guard: guardOf(options),
    providers: new Map(Object.entries(options.providers ?? pairs("SPANLEDGER_PROVIDERS"))),
    ignoreUrls: options.ignoreUrls ?? list("SPANLEDGER_IGNORE_URLS"),
    propagateTo: (options.propagateTo ?? list("SPANLEDGER_PROPAGATE_TO")).map((origin) => `${withoutSlash(origin)}/`),
    keepAttributes: new Set(options.keepAttributes ?? list("SPANLEDGER_KEEP_ATTRIBUTES")),
  };
}

/** Where the ledger's HTTP API is, and the headers that open it. */
export function ledgerAddress(): { url: string; headers: Readonly<Record<string, string>> } {
  const { url, destination } = state.running?.settings ?? readSettings(state.options);
  return { url, headers: destination.headers };
}
