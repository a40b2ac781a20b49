import type { IncomingHttpHeaders } from "node:http";
import { hashOf } from "./secrets.ts";

/** The cookies of one console. Their names and values are plain ASCII of our own making, and need no quoting. */
export class Cookies {
  readonly #prefix: string;
  readonly #attributes: string;

  constructor(publicUrl: string) {
    const isSecure = publicUrl.startsWith("https:");
    // A browser takes a `__Host-` cookie only from this very host, so a neighbouring subdomain cannot plant one. The
    // hash keeps apart consoles that share a host, since cookies know no ports.
    this.#prefix = `${isSecure ? "__Host-" : ""}spanledger-${hashOf(publicUrl).toString("hex", 0, 4)}-`;
    // Under Strict the browser would hold them back when the provider sends the person here.
    this.#attributes = `Path=/; HttpOnly; SameSite=Lax${isSecure ? "; Secure" : ""}`;
  }

  /** Those that a request carries, by their short names, the oldest first. */
  read({ cookie = "" }: IncomingHttpHeaders): Map<string, string> {
    const own = cookie.split(/;\s*/).filter((pair) => pair.startsWith(this.#prefix));
    const pairs = own.map((pair) => /^([\w-]+)=([\w-]+)$/.exec(pair.slice(this.#prefix.length)));
    return new Map(pairs.flatMap((pair) => (pair?.[1] && pair[2] ? [[pair[1], pair[2]]] : [])));
  }

  /** A value of the Set-Cookie header. */
  set(name: string, value: string, lifetimeSeconds: number): string {
    return `${this.#prefix}${name}=${value}; Max-Age=${Math.ceil(lifetimeSeconds)}; ${this.#attributes}`;
  }

  clear(name: string): string {
    return this.set(name, "", 0);
  }
}
