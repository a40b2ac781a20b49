import { z } from "zod";
import { isDay, parseInstant, startOfDay } from "../../platform/calendar.ts";
import { UserError } from "../../platform/errors.ts";
import { fileOptionsShape } from "../../platform/files/options.ts";
import { usd } from "../../platform/money.ts";
import type { Answer } from "../../platform/schemas.ts";
import { textSchema } from "../../query/params.ts";
import { countFailedImport, type ImportRequest, runInBatches } from "../imports/index.ts";
import type { historyOutcomeSchema } from "./answers.ts";
import { readHistory } from "./history.ts";
import { type HistoryDeps, HistoryImport } from "./importer.ts";
import type { HistorySource } from "./past-call.ts";
import { openScratchFile } from "./scratch-file.ts";

export type HistoryOutcome = Answer<typeof historyOutcomeSchema>;
export type Step = "reading" | "comparing" | "importing";

const instantOf = (text: string): Date | null => (isDay(text) ? startOfDay(text, "UTC") : parseInstant(text, "UTC"));

export const historyOptionsShape = {
  ...fileOptionsShape,
  cut_over: z
    .string()
    .refine((text) => instantOf(text) !== null, "must be a date or a time, such as 2026-03-01 or 2026-03-01T09:00:00Z")
    .optional()
    .describe("Calls from this date or time on are skipped; in UTC unless it has an offset"),
  tenant_id: textSchema.optional().describe("The tenant of every call, whatever the rows say"),
};

export type HistoryOptions = z.output<z.ZodObject<typeof historyOptionsShape>>;

/** Reads a source once, and lets `use` preview it and import it as often as it likes. */
export async function withHistory<Result>(
  deps: HistoryDeps,
  source: HistorySource,
  options: HistoryOptions & { onProgress?(step: Step, share: number): void },
  use: (run: (request: ImportRequest) => Promise<HistoryOutcome>) => Promise<Result>,
): Promise<Result> {
  const { cut_over: cutOver, tenant_id: tenantId = null, onProgress = () => {} } = options;
  const scratch = await openScratchFile();
  try {
    const history = await readHistory(source, scratch, {
      cutOver: cutOver === undefined ? undefined : (instantOf(cutOver) ?? undefined),
      signal: deps.stopping,
      onProgress: (share) => onProgress("reading", share),
    });
    if (history.calls + history.afterCutOver === 0) {
      throw new UserError("bad_file", "Cannot use the history: it has no calls.");
    }
    const work = new HistoryImport(deps, history, tenantId, onProgress);
    return await use(async (request) => {
      const outcome = await runInBatches(deps, request, work).catch((error: unknown) => {
        if (!request.preview && !deps.stopping.aborted) countFailedImport(deps.registry, "history");
        throw error;
      });
      const { costUsd, unpriced, skipped } = work.counts;
      return { ...outcome, history: { cost_usd: usd(costUsd), unpriced_calls: unpriced, skipped } };
    });
  } finally {
    await scratch.close();
  }
}
