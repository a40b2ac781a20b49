import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

/** The message with which Postgres says that it has committed. */
const COMMITTED = Buffer.from("C\0\0\0\x0bCOMMIT\0", "latin1");
const SPANS_WRITTEN = ["copy trace_parts", "insert into trace_parts"];

/** Stands between the replicas and Postgres, and cuts their connections on demand. */
export async function startCuttingProxy(postgresPort: number) {
  const clients = new Set<Socket>();
  let commitsToCut = 0;
  let commitsCut = 0;
  const server = createServer({ noDelay: true }, (client) => {
    const postgres = connect({ host: "127.0.0.1", port: postgresPort, noDelay: true });
    let wroteSpans = false;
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
      wroteSpans ||= SPANS_WRITTEN.some((statement) => bytes.includes(statement));
      postgres.write(bytes);
    });
    postgres.on("data", (bytes) => {
      const committedSpans = wroteSpans && bytes.includes(COMMITTED);
      if (committedSpans) wroteSpans = false;
      if (!committedSpans || commitsToCut === 0) {
        client.write(bytes);
        return;
      }
      // Postgres has committed the spans, and the replica never hears of it.
      commitsToCut -= 1;
      commitsCut += 1;
      client.destroy();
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
