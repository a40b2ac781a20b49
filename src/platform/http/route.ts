import type { Readable } from "node:stream";
import type { FastifyReply, FastifyRequest } from "fastify";
import type { z } from "zod";
import type { Caller, NeededRole } from "../access/caller.ts";
import type { Answer } from "../schemas.ts";

export interface RouteInput<Params, Query, Body> {
  readonly params: Params;
  readonly query: Query;
  readonly body: Body;
  readonly caller: Caller;
  readonly request: FastifyRequest;
  readonly reply: FastifyReply;
}

/** One HTTP route. The router, the role check, request validation and the OpenAPI document all come from it. */
export interface Route<Params = unknown, Query = unknown, Body = unknown, Result = unknown> {
  readonly method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** With parameters in braces: `/costs/budgets/{id}`. */
  readonly path: string;
  readonly summary: string;
  /**
   * The least role that may call it. A public route holds no data, and its caller may do nothing. An auditor may call
   * every GET but those for `ingest`, so a GET must change nothing.
   */
  readonly role: NeededRole | "public";
  /** What answers the customer role in place of `query`, `response` and `handle`. Without it, a customer gets 403. */
  readonly forCustomer?: RouteAnswer;
  readonly params?: z.ZodType<Params>;
  readonly query?: z.ZodType<Query>;
  /** A JSON body. */
  readonly body?: z.ZodType<Body>;
  /** The handler sees to text that Postgres cannot hold, so that one bad item of a body does not sink the others. */
  readonly refusesOwnText?: boolean;
  /** It takes an `Idempotency-Key`. Its JSON answer is then kept for a day, so the answer must hold no secret. */
  readonly takesIdempotencyKey?: boolean;
  /** Content types that the handler reads by itself from `request.raw`, in place of `body`. */
  readonly consumes?: readonly string[];
  /** The JSON answer. It types the handler's result and goes into the OpenAPI document, and is never run. */
  readonly response?: z.ZodType;
  /** The answers that the handler may choose with `reply.code(…)`, by status. One with no body is `z.void()`. */
  readonly otherResponses?: Readonly<Record<number, z.ZodType>>;
  /** Content types of the answer, if not only JSON. */
  readonly produces?: readonly string[];
  /** The status of success; 200 unless given. */
  readonly status?: number;
  /**
   * The result is sent as JSON, with each bigint as exact dollars. A string, Buffer or stream is sent as it is,
   * once the handler has set `reply.type(…)`.
   */
  handle(input: RouteInput<Params, Query, Body>): Promise<Result> | Result;
  /** Answers every failure of the route, a refused key included, where a protocol has its own form for them. */
  sendFailure?(error: unknown, request: FastifyRequest, reply: FastifyReply): FastifyReply;
}

export type RouteAnswer = Pick<Route, "query" | "response" | "handle">;

type RawBody = string | Uint8Array | Readable;

/** Only a route that names its content types may give a raw body, and one that describes no answer gives none. */
type ResultOf<Schema extends z.ZodType, ContentType> = [Schema | ContentType] extends [never]
  ? Answer<z.ZodVoid>
  : (Schema extends unknown ? Answer<Schema> : never) | (ContentType extends "application/json" ? never : RawBody);

/** Infers the handler's input from the request's schemas, and holds its result to those of the answers. */
export const route = <
  Params,
  Query,
  Body,
  Response extends z.ZodType = never,
  Other extends z.ZodType = never,
  ContentType extends string = never,
>(
  definition: Omit<
    Route<Params, Query, Body, NoInfer<ResultOf<Response | Other, ContentType>>>,
    "response" | "otherResponses" | "produces"
  > & {
    readonly response?: Response;
    readonly otherResponses?: Readonly<Record<number, Other>>;
    readonly produces?: readonly ContentType[];
  },
): Route => definition;
