import { z } from "zod";
import { TEXT_LENGTH_MAX } from "../model/reading.ts";
import { pageShape } from "./params.ts";

/** What the lists of alerts, budgets, limits, increases and the audit log have in common. */
export const listShape = {
  tenant_id: z
    .string()
    .min(1)
    .max(TEXT_LENGTH_MAX)
    .optional()
    .describe("For a platform or auditor key; any other has one tenant"),
  ...pageShape(100, 1_000),
};

export interface Page {
  readonly page: number;
  readonly limit: number;
}

export const offsetOf = ({ page, limit }: Page): number => (page - 1) * limit;

export const paginationOf = ({ page, limit }: Page, total: number): Page & { total: number } => ({
  page,
  limit,
  total,
});

export const idParams = z.strictObject({ id: z.string() });
export const projectParams = z.strictObject({ project_id: z.string().min(1).max(TEXT_LENGTH_MAX) });
