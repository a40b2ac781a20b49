import type { FastifyReply } from "fastify";
import { z } from "zod";
import type { OidcConfig } from "../../platform/access/config.ts";
import { endSession, type Identity, startSession } from "../../platform/access/session-store.ts";
import { SESSION_COOKIE, type Sessions } from "../../platform/access/sessions.ts";
import { UserError } from "../../platform/errors.ts";
import { describeFailure } from "../../platform/http/failure.ts";
import { type Route, route } from "../../platform/http/route.ts";
import type { Log } from "../../platform/log.ts";
import type { Database } from "../../platform/postgres/database.ts";
import { type Claims, groupsIn, isHeldElsewhere, nameIn, plainText } from "./claims.ts";
import { dropPending, findPending, keepPending } from "./pending.ts";
import { CALLBACK_PATH, type Provider } from "./provider.ts";
import { sendRefusal } from "./refusal-page.ts";

interface SignInDeps {
  readonly log: Log;
  readonly db: Database;
  readonly sessions: Sessions;
  readonly provider: Provider;
}

/** Throws for a person whom no group gives a role. */
function identityOf(config: OidcConfig, claims: Claims & { sub: string }): Identity {
  const subject = plainText(claims.sub);
  const name = nameIn(claims) ?? subject;
  const claimed = groupsIn(claims, config.groups_claim);
  const groups = [...new Set(config.groups.map(({ group }) => group))].filter((group) => claimed?.includes(group));
  if (groups.length > 0) return { issuer: config.issuer, subject, name, groups };
  let cause = "none of your groups has a role in Spanledger";
  if (claimed === null) {
    cause = isHeldElsewhere(claims, config.groups_claim)
      ? "you are in more groups than the provider will list"
      : `it sent no claim "${config.groups_claim}" with your groups`;
  }
  const message = `The provider knows you as ${name}, but ${cause}. Ask whoever runs Spanledger for access.`;
  throw new UserError("no_role", message, 403);
}

function redirect(reply: FastifyReply, to: URL, cookies: readonly string[]): void {
  reply.headers({ location: to.href, "set-cookie": [...cookies], "cache-control": "no-store" });
}

export function signInRoutes({ log, db, sessions, provider }: SignInDeps): Route[] {
  const { config, cookies } = sessions;
  const step = {
    method: "GET",
    role: "public",
    status: 303,
    response: z.void(),
    sendFailure(error: unknown, _request: unknown, reply: FastifyReply): FastifyReply {
      const failure = describeFailure(error, log);
      log.info(`A sign-in failed: ${failure.message}`, { code: failure.code });
      return sendRefusal(reply, failure);
    },
  } as const;
  return [
    route({
      ...step,
      path: "/auth/sign-in",
      summary: "Sends a browser to the OpenID provider",
      // A provider's own list of apps may add parameters, so others are ignored.
      query: z.object({
        place: z.string().default("").describe("The query of the console's page to come back to"),
        ask_again: z.stringbool().default(false).describe("Has the provider ask who is signing in"),
      }),
      async handle({ query, request, reply }) {
        const { url, proofs } = await provider.begin(query.ask_again);
        const place = new URLSearchParams(query.place).toString();
        redirect(reply, url, keepPending(cookies, request.headers, { ...proofs, place }));
      },
    }),
    route({
      ...step,
      path: CALLBACK_PATH,
      summary: "Takes the OpenID provider's answer, and starts a session",
      query: z.object({ state: z.string().default("") }).catchall(z.string()),
      async handle({ query, request, reply }) {
        const pending = findPending(cookies, request.headers, query.state);
        if (!pending) {
          const message = "This sign-in took too long, is done already, or was begun in another browser.";
          throw new UserError("sign_in_unknown", message);
        }
        reply.header("set-cookie", dropPending(cookies, pending));
        const identity = identityOf(config, await provider.finish(new URLSearchParams(query), pending));
        const earlier = sessions.secretIn(request.headers);
        if (earlier) await endSession(db, earlier);
        const seconds = config.session_hours * 3_600;
        const secret = await startSession(db, identity, seconds);
        // Only the query comes from the request, so the way back cannot lead to another site.
        const page = Object.assign(new URL(config.public_url), { search: pending.place });
        redirect(reply, page, [cookies.set(SESSION_COOKIE, secret, seconds)]);
      },
    }),
    route({
      method: "POST",
      path: "/auth/sign-out",
      summary: "Ends the browser's session",
      role: "public",
      status: 204,
      async handle({ request, reply }) {
        sessions.refuseOtherSites(request);
        const secret = sessions.secretIn(request.headers);
        if (secret) await endSession(db, secret);
        reply.header("set-cookie", cookies.clear(SESSION_COOKIE));
      },
    }),
  ];
}
