// What the app may set, and the settings that `settings.ts` works out from that and from the environment.
import type { Attributes } from "@opentelemetry/api";

export interface GuardOptions {
  /** How long the ledger may stay silent before it counts as away. A busy one gets five times that. Default 1,000. */
  readonly timeoutMs?: number;
  /** Refuse calls while the ledger cannot be asked. Default false. */
  readonly failClosed?: boolean;
}

/** Each option outranks the environment variable named beside it. */
export interface Options {
  /** `false`, `SPANLEDGER_DISABLED=true` or `OTEL_SDK_DISABLED=true` makes the package a no-op. */
  readonly enabled?: boolean;
  /** The ledger's address: `SPANLEDGER_URL`, else the OTLP endpoint, else `http://127.0.0.1:4318`. */
  readonly url?: string;
  /** `SPANLEDGER_API_KEY`: a key with the ingest role. */
  readonly apiKey?: string;
  /** `OTEL_SERVICE_NAME`. */
  readonly serviceName?: string;
  /** `service.version` in `OTEL_RESOURCE_ATTRIBUTES`. With it, a change in spend can be traced to a release. */
  readonly serviceVersion?: string;
  /** `SPANLEDGER_SPOOL_DIR`: where spans wait on disk, so that they survive a crash. */
  readonly spoolDir?: string;
  /** `SPANLEDGER_GUARD=true` or `=fail-closed`: check budgets before each call. */
  readonly guard?: boolean | GuardOptions;
  /** `SPANLEDGER_PROVIDERS=host=name,…`: the provider behind a host (or `host:port`) that is not well known. */
  readonly providers?: Readonly<Record<string, string>>;
  /** `SPANLEDGER_IGNORE_URLS`: URL prefixes that are not recorded, such as a gateway that reports for itself. */
  readonly ignoreUrls?: readonly string[];
  /** `SPANLEDGER_PROPAGATE_TO`: origins of your own services, to which `fetch` passes the attribution. */
  readonly propagateTo?: readonly string[];
  /** `SPANLEDGER_KEEP_ATTRIBUTES`: further attributes of the app's own spans that may go to the ledger. */
  readonly keepAttributes?: readonly string[];
  /** Receives warnings in place of standard error. */
  readonly onWarning?: (message: string) => void;
}

export interface Destination {
  /** `http/json`, `http/protobuf`, `grpc` or `console`. */
  readonly protocol: string;
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly timeoutMs: number;
  /** False when the ledger has an address of its own, so that `OTEL_EXPORTER_OTLP_*` describes another backend. */
  readonly usesOtlpVariables: boolean;
  /** Whether those variables name certificates for this destination. */
  readonly hasCertificates: boolean;
}

export interface Settings {
  readonly enabled: boolean;
  /** The base of the ledger's HTTP API. */
  readonly url: string;
  readonly destination: Destination;
  readonly resource: Attributes;
  readonly delayMs: number;
  readonly batchSpansMax: number;
  readonly queueSpansMax: number;
  readonly spoolDir: string | undefined;
  readonly guard: Required<GuardOptions> | undefined;
  readonly providers: ReadonlyMap<string, string>;
  readonly ignoreUrls: readonly string[];
  readonly propagateTo: readonly string[];
  readonly keepAttributes: ReadonlySet<string>;
}
