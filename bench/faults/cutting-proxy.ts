import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

/** The bytes of the simple query "commit", as a Postgres client sends it. */
const COMMIT = Buffer.from("Q\0\0\0\x0bcommit\0", "latin1");
const SPANS_WRITTEN = "insert into trace_parts";

/** Stands between the replicas and Postgres, and cuts their connections on demand. */
export async function startCuttingProxy(postgresPort: number) {
  const clients = new Set<Socket>();
  let commitsToCut = 0;
  let commitsCut = 0;
  const server = createServer({ noDelay: true }, (client) => {
    const postgres = connect({ host: "127.0.0.1", port: postgresPort, noDelay: true });
    let wroteSpans = false;
    let doomed = false;
    clients.add(client);
    for (const socket of [client, postgres]) {
      socket.on("error", () => {});
      socket.on("close", () => {
        clients.delete(client);
        client.destroy();
        postgres.destroy();
      });
    }
    client.on("data", (bytes) => {
      wroteSpans ||= bytes.includes(SPANS_WRITTEN);
      if (bytes.includes(COMMIT)) {
        doomed = wroteSpans && commitsToCut > 0;
        commitsToCut -= Number(doomed);
        wroteSpans = false;
      }
      postgres.write(bytes);
    });
    postgres.on("data", (bytes) => {
      // Postgres has committed the spans, and the replica never hears of it.
      commitsCut += Number(doomed);
      if (doomed) client.destroy();
      else client.write(bytes);
    });
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const cutAll = (): void => {
    for (const client of clients) client.destroy();
  };
  return {
    port: (server.address() as AddressInfo).port,
    cutAll,
    cutAfterCommits(count: number): void {
      commitsToCut += count;
    },
    commitsCut: () => commitsCut,
    close(): void {
      server.close();
      cutAll();
    },
  };
}
