import { once } from "node:events";
import type { AddressInfo, Server, Socket } from "node:net";
import { cleanUp } from "../../../test/support/cleanup.ts";

/** Serves on a free port until the test ends, and gives the URL. */
export async function listen(server: Server, port = 0) {
  const sockets = new Set<Socket>();
  server.on("connection", (socket) => sockets.add(socket));
  await once(server.listen(port, "127.0.0.1"), "listening");
  cleanUp(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
