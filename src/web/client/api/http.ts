import { sentence } from "../format.ts";
import { type Params, withParams } from "../state/place.ts";
import { chosenGrant, dropSession, session } from "../state/session.ts";
import { Store } from "../state/store.ts";

export const USAGE = "/api/v1/usage";

interface Options {
  readonly body?: object;
  readonly signal?: AbortSignal;
  /** To try a key before it is kept. */
  readonly key?: string;
  readonly idempotencyKey?: string;
}

/** Counts this page's own changes, after each of which everything on show is read again. */
export const writes = new Store(0);

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** The server names an option as the API does, and a form has a field for each: `date_order` is “Date order”. */
const withFieldNames = (message: string): string =>
  message.replace(/the option `(\w+)`/g, (_, name: string) => `the field “${sentence(name)}”`);

export function address(path: string, query: Params = {}): string {
  const search = withParams(new URLSearchParams(), query);
  return search.size > 0 ? `${path}?${search}` : path;
}

/** Throws an error whose message can be shown as it is. The key only ever travels in the header. */
export async function request(method: string, path: string, options: Options = {}): Promise<Response> {
  const began = session.value;
  const { body, signal, key = began.key } = options;
  const grant = key === null && began.hasCookie ? chosenGrant() : null;
  const isFile = body instanceof Blob;
  const reply = await fetch(`.${path}`, {
    method,
    signal,
    cache: "no-store",
    headers: {
      ...(key !== null && { authorization: `Bearer ${key}` }),
      ...(options.idempotencyKey && { "idempotency-key": options.idempotencyKey }),
      ...(grant !== null && { "spanledger-as": grant }),
      ...(body && { "content-type": isFile ? "application/octet-stream" : "application/json" }),
    },
    body: isFile ? body : JSON.stringify(body),
  }).catch(() => {
    throw new Error("The server cannot be reached.");
  });
  if (reply.ok) return reply;
  const failure: { error?: string; message?: string } = await reply.json().catch(() => ({}));
  const message = withFieldNames(failure.message ?? `The server answered ${reply.status}.`);
  // An answer may come after the person has signed out, or in again.
  if (reply.status === 401 && began === session.value && key === began.key && (key !== null || began.hasCookie)) {
    // A browser drops the cookie when its session runs out, and the server then sees a stranger.
    dropSession(key === null && failure.error === "key_required" ? "Your session has ended. Sign in again." : message);
  }
  throw new Error(message, { cause: failure.error });
}

export const json = async <Answer>(method: string, path: string, options?: Options): Promise<Answer> =>
  (await request(method, path, options)).json();

/** The keys of changes that have not succeeded, by their route. A lost answer may hide a change that was made. */
const unsettled = new Map<string, string>();

/** With these the server says that an earlier try was saved, or may have been. */
const EARLIER_TRY = ["idempotency_key_reused", "outcome_unknown"];

/** Trying it again after a failure does not make the change twice. */
export async function change<Answer = void>(method: string, path: string, body?: object): Promise<Answer> {
  const route = `${method} ${path}`;
  // `randomUUID` is missing on a page that is served without TLS.
  const idempotencyKey = unsettled.get(route) ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
  unsettled.set(route, idempotencyKey);
  const settle = (): void => {
    unsettled.delete(route);
    writes.set(writes.value + 1);
  };
  const reply = await request(method, path, { body, idempotencyKey }).catch((error: unknown) => {
    if (error instanceof Error && EARLIER_TRY.includes(String(error.cause))) settle();
    throw error;
  });
  const answer = reply.status === 204 ? undefined : await reply.json();
  settle();
  return answer;
}

const DOWNLOAD_START_MS = 60_000;

/** Puts the tenants that a file covers into its name, which is all that stays with it once it is saved. */
function withCoverage(name: string, headers: Headers): string {
  const covered = headers.get("spanledger-tenants");
  if (covered === null) return name;
  const part =
    covered === "all"
      ? "all-tenants"
      : decodeURIComponent(covered)
          .replace(/[^\p{L}\p{N}_]+/gu, "-")
          .slice(0, 60);
  return name.replace(/(\.csv)?$/, `-${part}$1`);
}

/** A plain link cannot carry the key, so the file is fetched and then handed to the browser. */
export async function download(path: string, name: string): Promise<Headers> {
  const reply = await request("GET", path);
  const href = URL.createObjectURL(await reply.blob());
  Object.assign(document.createElement("a"), { href, download: withCoverage(name, reply.headers) }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_START_MS);
  return reply.headers;
}
