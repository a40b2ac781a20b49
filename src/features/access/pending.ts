// A sign-in that has begun is kept in a cookie of the browser that began it. So any replica can finish it, and a
// stranger cannot make the server store anything.

import type { IncomingHttpHeaders } from "node:http";
import { z } from "zod";
import type { Cookies } from "../../platform/access/cookies.ts";
import type { Proofs } from "./provider.ts";

const PREFIX = "sign-in-";
const LIFETIME_SECONDS = 900;
/** Each tab's sign-in has a cookie of its own. Abandoned ones must not outgrow what servers take in a header. */
const COOKIES_MAX = 3;
const COOKIES_LENGTH_MAX = 4_000;
const PLACE_LENGTH_MAX = 2_000;

const pendingSchema = z.object({ state: z.string(), nonce: z.string(), verifier: z.string(), place: z.string() });

export interface Pending extends Proofs {
  /** The query of the console's page that was asked for. */
  readonly place: string;
}

const nameOf = (state: string): string => PREFIX + state.slice(0, 12);

/** The values of Set-Cookie that keep a sign-in. A page whose address is too long for a cookie is forgotten. */
export function keepPending(cookies: Cookies, headers: IncomingHttpHeaders, pending: Pending): string[] {
  const place = pending.place.length > PLACE_LENGTH_MAX ? "" : pending.place;
  const value = Buffer.from(JSON.stringify({ ...pending, place })).toString("base64url");
  const newestFirst = [...cookies.read(headers)].filter(([name]) => name.startsWith(PREFIX)).reverse();
  let length = value.length;
  const dropped = newestFirst.filter(([, other], at) => {
    length += other.length;
    return at + 1 >= COOKIES_MAX || length > COOKIES_LENGTH_MAX;
  });
  return [...dropped.map(([name]) => cookies.clear(name)), cookies.set(nameOf(pending.state), value, LIFETIME_SECONDS)];
}

export function findPending(cookies: Cookies, headers: IncomingHttpHeaders, state: string): Pending | null {
  try {
    const text = Buffer.from(cookies.read(headers).get(nameOf(state)) ?? "", "base64url").toString();
    const pending = pendingSchema.parse(JSON.parse(text));
    return pending.state === state ? pending : null;
  } catch {
    return null;
  }
}

export const dropPending = (cookies: Cookies, { state }: Pending): string => cookies.clear(nameOf(state));
