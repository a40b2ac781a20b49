import { readFileSync } from "node:fs";
import { z } from "zod";
import { JsonText } from "../json.ts";
import { packagePath } from "../paths.ts";
import { jsonTextSchema } from "../schemas.ts";
import { rolesSentence } from "./admission.ts";
import { IDEMPOTENCY_KEY_LENGTH_MAX } from "./idempotency.ts";
import { type Route, route } from "./route.ts";

type JsonSchema = z.core.JSONSchema.BaseSchema;

const JSON_TYPE = "application/json";

const errorSchema = z.object({
  error: z.string().describe("A stable code"),
  message: z.string().describe("What is wrong, and what to do"),
});

/** An answer's schema has the handler's own types, which `toJson` writes as numbers and texts. */
export function jsonSchemaOf(schema: z.ZodType, io: "input" | "output"): JsonSchema {
  const { $schema: _, ...described } = z.toJSONSchema(schema, {
    io,
    unrepresentable: "any",
    override: ({ zodSchema, jsonSchema }) => {
      const { type } = zodSchema._zod.def;
      if (type === "bigint") jsonSchema.type = "number";
      if (type === "date") Object.assign(jsonSchema, { type: "string", format: "date-time" });
      // These only repeat what the format and the type already say, at length.
      if (jsonSchema.format) delete jsonSchema.pattern;
      if (jsonSchema.minimum === Number.MIN_SAFE_INTEGER) delete jsonSchema.minimum;
      if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
    },
  });
  return described;
}

function parametersOf(schema: z.ZodType | undefined, place: "path" | "query"): object[] {
  const { properties = {}, required = [] } = schema ? jsonSchemaOf(schema, "input") : {};
  return Object.entries(properties).map(([name, property]) => {
    const { description, ...rest } = property as JsonSchema;
    // An object in a query stands for its members, each a parameter of its own.
    const spread = rest.type === "object" ? { style: "form", explode: true } : {};
    return {
      name,
      in: place,
      required: place === "path" || required.includes(name),
      description,
      ...spread,
      schema: rest,
    };
  });
}

const contentOf = (types: readonly string[], json: JsonSchema | undefined): object =>
  Object.fromEntries(types.map((type) => [type, type === JSON_TYPE && json ? { schema: json } : {}]));

/** `GET /costs/trends/{project_id}` is getCostsTrendsByProjectId. */
const operationIdOf = ({ method, path }: Route): string =>
  method.toLowerCase() +
  (path
    .replace(/^\/api\/v1\//, "/")
    .replaceAll("{", "by-")
    .replace(/[^a-z0-9]+(.?)/gi, (_, letter: string) => letter.toUpperCase()) || "Root");

const tagOf = ({ path }: Route): string => /^(?:\/api)?(?:\/v1)?\/([\w-]+)\/?/.exec(path)?.[1] ?? "console";

const successOf = (types: readonly string[], schema: z.ZodType | undefined): object => ({
  description: "Success",
  content: schema instanceof z.ZodVoid ? undefined : contentOf(types, schema && jsonSchemaOf(schema, "output")),
});

const IDEMPOTENCY_KEY = {
  name: "Idempotency-Key",
  in: "header",
  required: false,
  description:
    "A request that is sent again with the same key, within a day, gets the first answer and changes nothing",
  schema: { type: "string", minLength: 1, maxLength: IDEMPOTENCY_KEY_LENGTH_MAX },
};

function operationOf(route: Route): object {
  const { summary, role, params, query, body, consumes, response, produces = [JSON_TYPE], status = 200 } = route;
  const others = Object.entries(route.otherResponses ?? {});
  const bodyTypes = consumes ?? (body && [JSON_TYPE]);
  const named = [...route.path.matchAll(/\{(\w+)\}/g)].map(([, name]) => [name, z.string()]);
  return {
    operationId: operationIdOf(route),
    tags: [tagOf(route)],
    summary,
    description: rolesSentence(route),
    security: role === "public" ? [] : [{ key: [role] }],
    parameters: [
      ...parametersOf(params ?? z.object(Object.fromEntries(named)), "path"),
      ...parametersOf(query, "query"),
      ...(route.takesIdempotencyKey ? [IDEMPOTENCY_KEY] : []),
    ],
    requestBody: bodyTypes && { required: true, content: contentOf(bodyTypes, body && jsonSchemaOf(body, "input")) },
    responses: {
      [status]: successOf(produces, status === 204 ? z.void() : response),
      ...Object.fromEntries(others.map(([other, schema]) => [other, successOf([JSON_TYPE], schema)])),
      default: { $ref: "#/components/responses/Failure" },
    },
    "x-customer": route.forCustomer && {
      parameters: parametersOf(route.forCustomer.query, "query"),
      response: successOf(produces, route.forCustomer.response),
    },
  };
}

/** The OpenAPI 3.1 document, made from the schemas that validate requests. */
export function openApiDocument(routes: readonly Route[]): object {
  const { version, description } = JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as Record<
    string,
    string
  >;
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes)
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: operationOf(route) };
  return {
    openapi: "3.1.0",
    info: { title: "Spanledger", version, description },
    paths,
    components: {
      securitySchemes: { key: { type: "http", scheme: "bearer", description: "From spanledger keys create" } },
      responses: {
        Failure: {
          description: "A refusal or a fault",
          content: contentOf([JSON_TYPE], jsonSchemaOf(errorSchema, "output")),
        },
      },
    },
  };
}

/** `routes` is read at the first request, by when every feature has added its own. */
export function openApiRoute(routes: readonly Route[]): Route {
  let text: JsonText | undefined;
  return route({
    method: "GET",
    path: "/openapi.json",
    summary: "Describes every route",
    role: "public",
    response: jsonTextSchema,
    handle: () => {
      text ??= new JsonText(JSON.stringify(openApiDocument(routes)));
      return text;
    },
  });
}
