import type { AddressInfo } from "node:net";
import { errorMessage } from "../platform/errors.ts";
import { listenFailure } from "../platform/http/listen.ts";
import { createLog, type Log } from "../platform/log.ts";
import { DatabaseAwayError } from "../platform/postgres/open.ts";
import type { Stop } from "../platform/repeat.ts";
import { type RetryPolicy, retry } from "../platform/retry.ts";
import { type App, openApp, readTls } from "./app.ts";
import type { Config } from "./config/schema.ts";
import { openWaitingRoom, type WaitingRoom } from "./waiting-room.ts";

export interface Server {
  readonly app: App;
  /** Where a client on this machine reaches it. */
  readonly url: string;
  /** Stops listening, answers the requests in flight, then closes the database. */
  stop(): Promise<void>;
}

const DRAIN_MS_MAX = 20_000;
const WAIT_FOR_DATABASE: RetryPolicy = { firstMs: 100, maxMs: 2_000, patienceMs: Number.POSITIVE_INFINITY };

function localUrl({ config, tls, ports }: App): string {
  const host = config.host === "0.0.0.0" || config.host === "::" ? "127.0.0.1" : config.host;
  return `${tls ? "https" : "http"}://${host.includes(":") ? `[${host}]` : host}:${ports.http}`;
}

/** Opens the app, waiting for as long as the user's own Postgres is away. Meanwhile a waiting room holds the port. */
async function openWhenReachable(
  config: Config,
  log: Log,
  signal?: AbortSignal,
): Promise<{ app: App; room?: WaitingRoom }> {
  let room: WaitingRoom | undefined;
  let lastCause = "";
  try {
    const app = await retry(
      WAIT_FOR_DATABASE,
      async (earlierFailures) => {
        if (earlierFailures > 0) room ??= await openWaitingRoom(config.host, config.http_port, await readTls(config));
        return openApp(config, log);
      },
      {
        signal,
        when: (error) => config.database.url !== undefined && error instanceof DatabaseAwayError,
        onRetry(error) {
          const cause = errorMessage(error);
          log[cause === lastCause ? "debug" : "warn"](`${cause} The server waits for it, and is not ready.`);
          lastCause = cause;
        },
      },
    );
    return { app, room };
  } catch (error) {
    await room?.close();
    throw error;
  }
}

/** `signal` ends the wait for a database that is away. */
export async function startServer(config: Config, log: Log = createLog(config), signal?: AbortSignal): Promise<Server> {
  const { app, room } = await openWhenReachable(config, log, signal);
  const stops: Stop[] = room ? [room.close] : [];
  let stopped: Promise<void> | undefined;
  const stop = (): Promise<void> => {
    app.beginStopping();
    stopped ??= Promise.allSettled(stops.map((stopOne) => stopOne())).then(() => app.close());
    return stopped;
  };
  try {
    // Only a server pays for loading Fastify, which would add a fifth to the start of every command.
    const { createHttpServer } = await import("../platform/http/http-server.ts");
    const http = createHttpServer(app, app.routes);
    for (const feature of app.features) feature.watchHttp?.(http);
    stops.push(async () => {
      const deadline = setTimeout(() => http.server.closeAllConnections(), DRAIN_MS_MAX);
      await http.close().finally(() => clearTimeout(deadline));
    });
    for (const feature of app.features) if (feature.start) stops.push(await feature.start());
    stops.push(app.ledger.start());
    await http.ready();
    await room?.close();
    await http.listen({ host: config.host, port: room?.port ?? config.http_port }).catch((error: unknown) => {
      throw listenFailure(error, config.host, config.http_port, "--http-port");
    });
    app.ports.http = (http.server.address() as AddressInfo).port;
    return { app, url: localUrl(app), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
