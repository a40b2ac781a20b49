import { Readable } from "node:stream";
import Fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from "fastify";
import type { Authenticator } from "../access/authenticator.ts";
import { type Caller, LOCAL_CALLER } from "../access/caller.ts";
import { RetryableError, UserError } from "../errors.ts";
import { toJson } from "../json.ts";
import type { Log } from "../log.ts";
import type { Queryable } from "../postgres/database.ts";
import { validate } from "../validate.ts";
import { answerFor } from "./admission.ts";
import { refuseWebPages } from "./browser-guard.ts";
import { noteCaller } from "./coverage.ts";
import { describeFailure } from "./failure.ts";
import { handleOnce } from "./idempotency.ts";
import type { Tls } from "./listen.ts";
import { RequestTurns } from "./request-turns.ts";
import type { Route, RouteAnswer } from "./route.ts";

const JSON_BODY_BYTES_MAX = 1024 * 1024;
const JSON_DEPTH_MAX = 32;
const PARAMETER_LENGTH_MAX = 4608;
const REQUEST_TIMEOUT_MS = 60_000;

export interface HttpServerDeps {
  readonly log: Log;
  readonly db: Queryable;
  readonly authenticator: Authenticator;
  readonly stopping: AbortSignal;
  readonly tls: Tls | null;
  readonly config: {
    readonly access: { readonly allowed_hosts: readonly string[] };
    readonly database: { readonly connections_max: number };
  };
}
const NOBODY: Caller = { ...LOCAL_CALLER, name: "nobody", role: "ingest", tenantId: "" };

/** Postgres cannot hold NUL or half a surrogate pair, so they are refused once, here. */
export function refuseUnstorable(value: unknown, name: string, depth = 0): void {
  if (typeof value === "string" && /[\0\p{Cs}]/u.test(value)) {
    throw new UserError("invalid_input", `Invalid ${name}: text cannot hold a NUL character or broken Unicode.`);
  }
  if (typeof value !== "object" || value === null) return;
  if (depth > JSON_DEPTH_MAX) throw new UserError("too_deep", `The body is nested over ${JSON_DEPTH_MAX} deep.`);
  for (const [key, member] of Object.entries(value)) {
    refuseUnstorable(key, name);
    refuseUnstorable(member, key, depth + 1);
  }
}

interface Admitted {
  readonly caller: Caller;
  readonly answer: RouteAnswer;
}

async function admit(deps: HttpServerDeps, route: Route, request: FastifyRequest): Promise<Admitted> {
  const { authenticator, config } = deps;
  if (!authenticator.keysRequired) refuseWebPages(request.method, request.headers, config.access.allowed_hosts);
  const caller = route.role === "public" ? NOBODY : await authenticator.authenticateRequest(request);
  return { caller, answer: answerFor(route, caller) };
}

function mount(scope: FastifyInstance, deps: HttpServerDeps, turns: RequestTurns, route: Route): void {
  if (route.consumes) {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser("*", (_request, _payload, done) => done(null));
  }
  if (route.sendFailure) scope.setErrorHandler(route.sendFailure);
  const admitted = new WeakMap<FastifyRequest, Admitted>();
  scope.route({
    method: route.method,
    url: route.path.replace(/\{(\w+)\}/g, ":$1"),
    // Before the body is read, so that a stranger cannot make the server parse one.
    onRequest: async (request) => void admitted.set(request, await admit(deps, route, request)),
    handler: async (request, reply) => {
      const { caller, answer } = admitted.get(request) ?? (await admit(deps, route, request));
      noteCaller(reply, caller);
      // A shared cache leaves alone what was asked for with a key, but not what was asked for with a cookie.
      if (caller.person) reply.header("cache-control", "no-store");
      for (const part of ["params", "query"] as const) refuseUnstorable(request[part], part);
      if (!route.refusesOwnText) refuseUnstorable(request.body, "body");
      reply.code(route.status ?? 200);
      const input = {
        params: route.params && validate(route.params, request.params, "path"),
        query: answer.query && validate(answer.query, request.query, "query"),
        body: route.body && validate(route.body, request.body ?? {}, "body"),
        caller,
        request,
        reply,
      };
      const handle = (): unknown => answer.handle(input);
      const work = route.takesIdempotencyKey ? () => handleOnce(deps.db, input, handle) : handle;
      const result = await turns.take(route, caller, reply.raw, work);
      if (reply.sent) return reply;
      // A stream that nobody will read must still be closed, to give back what it holds.
      if (result instanceof Readable && reply.raw.destroyed) return void result.destroy();
      const ready = typeof result === "string" || result instanceof Uint8Array || result instanceof Readable;
      return ready || result === undefined ? reply.send(result) : reply.type("application/json").send(toJson(result));
    },
  });
}

function sendFailure(reply: FastifyReply, failure: UserError): FastifyReply {
  if (failure instanceof RetryableError) reply.header("retry-after", failure.retryAfterSeconds);
  if (failure.status === 401) reply.header("www-authenticate", "Bearer");
  return reply
    .code(failure.status)
    .type("application/json")
    .send(toJson({ error: failure.code, message: failure.message }));
}

/** The one HTTP listener: OTLP, the API, the console and metrics. */
export function createHttpServer(deps: HttpServerDeps, routes: readonly Route[]): FastifyInstance {
  const server = Fastify({
    bodyLimit: JSON_BODY_BYTES_MAX,
    requestTimeout: REQUEST_TIMEOUT_MS,
    routerOptions: { maxParamLength: PARAMETER_LENGTH_MAX, ignoreTrailingSlash: true },
    // A path that cannot be decoded is refused before any route or error handler is chosen.
    frameworkErrors: (error, _request, reply) => void sendFailure(reply, describeFailure(error, deps.log)),
    ...(deps.tls && { https: deps.tls }),
  });
  const parseJson = server.getDefaultJsonParser("error", "error");
  server.removeAllContentTypeParsers();
  server.addContentTypeParser<string>("application/json", { parseAs: "string" }, (request, text, done) =>
    text === "" ? done(null, undefined) : parseJson(request, text, done),
  );
  server.addHook("onSend", (_request, reply, _payload, done) => {
    reply.header("x-content-type-options", "nosniff");
    // A connection that is kept alive would hold up the shutdown.
    if (deps.stopping.aborted) reply.header("connection", "close");
    done();
  });
  server.setErrorHandler((error, _request, reply) => sendFailure(reply, describeFailure(error, deps.log)));
  server.setNotFoundHandler((_request, reply) => {
    const message = "There is no such route. Spans go to POST /v1/traces, and GET /openapi.json lists the rest.";
    return sendFailure(reply, new UserError("not_found", message, 404));
  });
  const turns = new RequestTurns(deps.config.database.connections_max);
  for (const route of routes) {
    // A scope is slow to make, so only a route with its own body parser or error handler gets one.
    if (route.consumes || route.sendFailure) server.register(async (scope) => mount(scope, deps, turns, route));
    else mount(server, deps, turns, route);
  }
  return server;
}
