import { once } from "node:events";
import http, { type RequestListener } from "node:http";
import https from "node:https";
import type { AddressInfo } from "node:net";
import { listenFailure, type Tls } from "../platform/http/listen.ts";

/** Holds the HTTP port for a server that is waiting for its database, so that it looks alive and not ready. */
export interface WaitingRoom {
  readonly port: number;
  /** Frees the port. It may be called again. */
  close(): Promise<void>;
}

const ALIVE = JSON.stringify({ status: "alive" });
const WAITING = JSON.stringify({
  error: "database_unavailable",
  message: "The server is starting, and waits for its database. Try again.",
});

const answer: RequestListener = (request, reply) => {
  const isProbe = /^\/healthz\/?(\?|$)/.test(request.url ?? "");
  // An exporter that is still sending when the answer ends would see a broken connection in place of the 503.
  request.resume().on("end", () => {
    reply.writeHead(isProbe ? 200 : 503, {
      "content-type": "application/json",
      ...(!isProbe && { "retry-after": "2" }),
    });
    reply.end(isProbe ? ALIVE : WAITING);
  });
};

export async function openWaitingRoom(host: string, port: number, tls: Tls | null): Promise<WaitingRoom> {
  const server = tls ? https.createServer(tls, answer) : http.createServer(answer);
  await once(server.listen(port, host), "listening").catch((error: unknown) => {
    throw listenFailure(error, host, port, "--http-port");
  });
  return {
    port: (server.address() as AddressInfo).port,
    close: () => new Promise((resolve) => server.close(() => resolve()).closeAllConnections()),
  };
}
