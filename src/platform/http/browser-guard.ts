import type { IncomingHttpHeaders } from "node:http";
import { isLoopback } from "../access/config.ts";
import { UserError } from "../errors.ts";

function parse(url: string): URL | null {
  return URL.canParse(url) ? new URL(url) : null;
}

/**
 * Without keys, any page in the operator's browser could reach the server. A foreign Host gives away DNS
 * rebinding; Origin and Sec-Fetch-Site give away a request made by another site.
 */
export function refuseWebPages(method: string, headers: IncomingHttpHeaders, allowedHosts: readonly string[]): void {
  const own = parse(`http://${headers.host ?? "localhost"}`);
  if (!own || !(isLoopback(own.hostname) || allowedHosts.includes(own.hostname))) {
    const message = "This Host is not allowed without keys: use localhost, or add it to access.allowed_hosts.";
    throw new UserError("host_not_allowed", message, 403);
  }
  const site = headers["sec-fetch-site"];
  const followedLink = method === "GET" && headers["sec-fetch-dest"] === "document";
  const foreignOrigin = headers.origin !== undefined && parse(headers.origin)?.host !== own.host;
  if (foreignOrigin || ((site === "cross-site" || site === "same-site") && !followedLink)) {
    throw new UserError("cross_site", "Requests from other sites' pages are refused.", 403);
  }
}
