import { z } from "zod";
import type { Feature } from "../features/feature.ts";
import type { Authenticator } from "../platform/access/authenticator.ts";
import { type Caller, tenantsOf } from "../platform/access/caller.ts";
import { UserError } from "../platform/errors.ts";
import { route } from "../platform/http/route.ts";
import type { Log } from "../platform/log.ts";
import type { Answer } from "../platform/schemas.ts";
import { whoamiSchema } from "./answers.ts";
import { CONTENT_TYPES, lazyAssets } from "./assets.ts";
import { PAGE_HEADERS, pageHtml } from "./page.ts";

const describe = ({ name, role, tenantId, person }: Caller): Answer<typeof whoamiSchema> => ({
  actor: name,
  role,
  tenant_id: tenantId,
  person: person && {
    name: person.name,
    expires_at: person.expiresAt,
    grant_id: person.grantId,
    grants: person.grants.map(({ id, role, tenant }) => ({ id, role, tenant_id: tenantsOf(role, tenant).tenantId })),
  },
});

export const consoleFeature = (log: Log, { keysRequired, sessions }: Authenticator): Feature => {
  const assets = lazyAssets(log);
  return {
    routes: [
      route({
        method: "GET",
        path: "/",
        summary: "The console",
        role: "public",
        produces: ["text/html"],
        async handle({ request, reply }) {
          // An error that names the cause is better than a page whose script never comes.
          await assets();
          reply.headers(PAGE_HEADERS).type("text/html; charset=utf-8");
          return pageHtml({
            keysRequired,
            signOnUrl: sessions?.config.public_url,
            hasSession: sessions?.secretIn(request.headers) !== undefined,
          });
        },
      }),
      route({
        method: "GET",
        path: "/console/{file}",
        summary: "The console's script, styles and font",
        role: "public",
        params: z.strictObject({ file: z.string() }),
        produces: Object.values(CONTENT_TYPES),
        otherResponses: { 304: z.void() },
        async handle({ params, request, reply }) {
          const asset = (await assets()).get(params.file);
          if (!asset) throw new UserError("not_found", "The console has no such file.", 404);
          reply.type(asset.type).headers({ etag: asset.etag, "cache-control": "no-cache", vary: "accept-encoding" });
          if (request.headers["if-none-match"] === asset.etag) return void reply.code(304);
          if (!/\bgzip\b(?!;\s*q=0(?![.\d]*[1-9]))/.test(request.headers["accept-encoding"] ?? "")) return asset.bytes;
          reply.header("content-encoding", "gzip");
          return asset.gzipped;
        },
      }),
      route({
        method: "GET",
        path: "/api/v1/whoami",
        summary: "The caller's name, role and tenant",
        role: "read",
        response: whoamiSchema,
        handle: ({ caller }) => describe(caller),
        forCustomer: { response: whoamiSchema, handle: ({ caller }) => describe(caller) },
      }),
    ],
  };
};
