import type { Readable } from "node:stream";
import type { FastifyReply } from "fastify";
import { CSV_CONTENT_TYPE, csvFile } from "../platform/files/csv.ts";
import { sayCoverage } from "../platform/http/coverage.ts";
import { choiceSchema } from "./params.ts";

/** What every report route has in common. */
export const REPORT = { method: "GET", role: "read", produces: ["application/json", "text/csv"] } as const;

export const formatShape = {
  format: choiceSchema(["json", "csv"]).default("json").describe("With csv, the whole report comes as a file"),
};

export function sendCsv<Body extends string | Readable>(
  reply: FastifyReply,
  name: string,
  { body, archivedBefore }: { body: Body; archivedBefore?: Date | null },
): Body {
  reply.type(CSV_CONTENT_TYPE).header("content-disposition", `attachment; filename="spanledger-${name}.csv"`);
  sayCoverage(reply);
  if (archivedBefore) reply.header("spanledger-archived-before", archivedBefore.toISOString());
  return body;
}

/** Sends a short report's rows as a file. */
export const sendRows = (
  reply: FastifyReply,
  name: string,
  columns: readonly string[],
  rows: readonly object[],
  archivedBefore: Date | null = null,
): string => sendCsv(reply, name, { body: csvFile(columns, rows), archivedBefore });
