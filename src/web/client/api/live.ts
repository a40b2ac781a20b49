import { Store } from "../state/store.ts";
import { eventReader } from "./event-stream.ts";
import { address, request } from "./http.ts";

const RETRY_MS_MIN = 1_000;
const RETRY_MS_MAX = 30_000;

export const connected = new Store(false);

/** These only say that something changed. Figures are then read again, as adding up changes would drift. */
export const costNews = new Store(0);
export const alertNews = new Store(0);

const announce = (news: Store<number>): void => news.set(news.value + 1);

async function read(body: ReadableStream<BufferSource>): Promise<void> {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  const eventsIn = eventReader();
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    for (const { name } of eventsIn(piece.value)) announce(name === "cost_update" ? costNews : alertNews);
  }
}

async function listen(path: string, signal: AbortSignal): Promise<void> {
  for (let waitMs = RETRY_MS_MIN; !signal.aborted; waitMs = Math.min(waitMs * 2, RETRY_MS_MAX)) {
    try {
      const { body } = await request("GET", path, { signal });
      waitMs = RETRY_MS_MIN;
      connected.set(true);
      // For whatever happened while there was no stream.
      announce(costNews);
      announce(alertNews);
      if (body) await read(body);
    } catch {
      // The ticker shows that the stream is down, and the loop tries again.
    }
    if (signal.aborted) return;
    connected.set(false);
    await new Promise((resolve) => setTimeout(resolve, waitMs));
  }
}

/** Browsers allow six connections to a server across all tabs, so a hidden tab gives its stream up. */
export function followLedger(tenantId: string | undefined): () => void {
  let listening = new AbortController();
  const restart = (): void => {
    listening.abort();
    listening = new AbortController();
    if (!document.hidden) void listen(address("/costs/stream", { tenant_id: tenantId }), listening.signal);
  };
  restart();
  document.addEventListener("visibilitychange", restart);
  return () => {
    document.removeEventListener("visibilitychange", restart);
    listening.abort();
  };
}
