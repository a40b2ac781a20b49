import { z } from "zod";

const days = z.int().min(1).max(36_500).optional();

export const retentionConfig = z
  .strictObject({
    calls_days: days.describe("Archives each week of calls, Monday to Sunday in UTC, once all of it is this old."),
    audit_days: days.describe("Deletes the entries of the audit log that are this old."),
    repricing_history_days: days.describe("Deletes each call's old and new price this long after it was re-priced."),
    archive_dir: z
      .string()
      .min(1)
      .optional()
      .describe("Where archives are written, in place of `archive` in the data directory. Replicas must share it."),
  })
  .prefault({});

export type RetentionConfig = z.output<typeof retentionConfig>;
