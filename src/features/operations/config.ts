import { z } from "zod";

const days = z.int().min(1).max(36_500).optional();

export const retentionConfig = z
  .strictObject({
    /** Without it, every call is kept. */
    calls_days: days,
    /** Without it, every entry of the audit log is kept. */
    audit_days: days,
    /** Without it, the old and new price of every re-priced call are kept. */
    repricing_history_days: days,
    /** By default, `archive` in the data directory. */
    archive_dir: z.string().min(1).optional(),
  })
  .prefault({});

export type RetentionConfig = z.output<typeof retentionConfig>;
