import { z } from "zod";
import { jsonSchemaOf } from "../../src/platform/http/openapi.ts";
import type { Route } from "../../src/platform/http/route.ts";

export interface JsonReply {
  method: string;
  path: string;
  status: number;
  body: unknown;
}

const isParameter = (segment: string) => segment.startsWith("{");

/** As the router chooses: a fixed segment goes before a parameter. */
function routeOf(routes: readonly Route[], { method, path }: JsonReply) {
  const asked = path.replace(/\/?(\?.*)?$/s, "").split("/");
  const fits = (segments: string[]) =>
    segments.length === asked.length && segments.every((segment, at) => isParameter(segment) || segment === asked[at]);
  const parametersIn = (route: Route) => route.path.split("/").filter(isParameter).length;
  return routes
    .filter((route) => route.method === method && fits(route.path.split("/")))
    .sort((a, b) => parametersIn(a) - parametersIn(b))[0];
}

const readers = new WeakMap<z.ZodType, z.ZodType>();

/** Reads JSON by what the OpenAPI document says of a schema, which allows no member that the schema lacks. */
function readerOf(schema: z.ZodType) {
  const reader = readers.get(schema) ?? z.fromJSONSchema(jsonSchemaOf(schema, "output"));
  readers.set(schema, reader);
  return reader;
}

/**
 * Throws if a successful JSON answer is not what its route describes. The type check cannot see a member too many,
 * or a row from Postgres that differs from its type.
 */
export function checkAnswer(routes: readonly Route[], reply: JsonReply) {
  if (reply.status >= 300) return;
  const route = routeOf(routes, reply);
  const schema = reply.status === (route?.status ?? 200) ? route?.response : route?.otherResponses?.[reply.status];
  const subject = `The ${reply.status} answer of ${reply.method} ${route?.path ?? reply.path}`;
  if (!schema) throw new Error(`${subject} has no schema.`);
  const forCustomer = route?.forCustomer?.response;
  if (forCustomer && readerOf(forCustomer).safeParse(reply.body).success) return;
  const { error } = readerOf(schema).safeParse(reply.body);
  if (error) throw new Error(`${subject} does not fit its schema:\n${z.prettifyError(error)}`);
}
