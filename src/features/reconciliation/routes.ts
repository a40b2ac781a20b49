import { z } from "zod";
import { canonicalProvider } from "../../model/providers.ts";
import { isDay } from "../../platform/calendar.ts";
import { currencyOptionShape } from "../../platform/files/currency-marks.ts";
import { fileOptionsShape } from "../../platform/files/options.ts";
import { UPLOAD_TYPES, uploadedText } from "../../platform/files/upload.ts";
import { type Route, route } from "../../platform/http/route.ts";
import type { Answer } from "../../platform/schemas.ts";
import { withPeriodNames } from "../../query/params.ts";
import { loadRates } from "../currency/index.ts";
import { importOptionsShape, outcomeSchema } from "../imports/index.ts";
import { previewSchema, repricingSchema, showRepricing, showStoredRule, storedRuleSchema } from "../prices/index.ts";
import type { AcceptDeps } from "./accept.ts";
import { acceptProposals } from "./accept.ts";
import {
  API_PROVIDERS,
  billListSchema,
  billPreviewSchema,
  importedSchema,
  otherLinesSchema,
  reconciliationSchema,
  removalSchema,
} from "./answers.ts";
import { BILL_BYTES_MAX, parseBill } from "./bill-file.ts";
import { type BillOutcome, listBills, removeBill, storeBill } from "./bill-store.ts";
import { listOtherLines } from "./other-lines.ts";
import type { PullDeps } from "./pull.ts";
import { pullBill, pullStates } from "./pull.ts";
import type { ReconcileDeps } from "./reconcile.ts";
import { reconcile, reportable } from "./reconcile.ts";

const PATH = "/api/v1/reconciliation";

export type ReconciliationRouteDeps = PullDeps & ReconcileDeps & AcceptDeps;

export const daySchema = z
  .string()
  .refine((text) => isDay(text) && text >= "1970" && text < "9000", "must be a date such as 2026-03-01")
  .describe("A UTC date; inclusive");
export const labelSchema = z.string().trim().min(1).max(100);

const periodShape = { from: daySchema.optional(), to: daySchema.optional() };
const accountSchema = labelSchema.optional().describe("Keeps apart the bills of several accounts with one provider");

const previewQuery = z.strictObject(importOptionsShape).omit({ source: true });
const billAnswerSchema = z.union([importedSchema, billPreviewSchema]);

/** A preview has no report, which would be of the bill that is stored and not of the one given. */
async function withReport(
  deps: ReconciliationRouteDeps,
  imported: BillOutcome,
): Promise<Answer<typeof billAnswerSchema>> {
  const { bill, import_id } = imported;
  if (import_id === null) return imported;
  return { ...imported, ...(await reconcile(deps, { ...reportable(bill), providers: bill.providers })) };
}

/** A bill covers every tenant's calls, so all of these are for the platform role. */
export const reconciliationRoutes = (deps: ReconciliationRouteDeps): Route[] => [
  route({
    method: "GET",
    path: PATH,
    summary: "Billed against recorded cost by day and model, with likely causes",
    role: "platform",
    query: withPeriodNames(z.strictObject({ ...periodShape, provider: labelSchema.optional() })),
    response: reconciliationSchema,
    handle: ({ query }) => reconcile(deps, { ...query, providers: query.provider ? [query.provider] : undefined }),
  }),
  route({
    method: "POST",
    path: `${PATH}/bills`,
    summary: "Import a provider's cost export, and reconcile its days",
    role: "platform",
    query: z.strictObject({
      ...fileOptionsShape,
      ...currencyOptionShape,
      ...importOptionsShape,
      provider: labelSchema.optional(),
      account: accountSchema,
    }),
    consumes: UPLOAD_TYPES,
    response: billAnswerSchema,
    async handle({ caller, query, request }) {
      const text = await uploadedText(request, "bill", BILL_BYTES_MAX, query);
      const options = { ...query, rates: await loadRates(deps.db) };
      const bill = await parseBill(text, "", (await deps.prices.current()).catalog, options);
      return withReport(deps, await storeBill(deps.db, bill, query.account ?? "", { ...query, caller }));
    },
  }),
  route({
    method: "GET",
    path: `${PATH}/bills`,
    summary: "The imported bills by month, and the state of the cost APIs",
    role: "platform",
    response: billListSchema,
    handle: async () => ({ bills: await listBills(deps.db), pulls: await pullStates(deps) }),
  }),
  route({
    method: "GET",
    path: `${PATH}/bills/other-lines`,
    summary: "The purchases, credits and taxes on the imported bills",
    role: "platform",
    query: withPeriodNames(
      z.strictObject({ ...periodShape, provider: labelSchema.transform(canonicalProvider).optional() }),
    ),
    response: otherLinesSchema,
    handle: ({ query }) => listOtherLines(deps.db, query),
  }),
  route({
    method: "DELETE",
    path: `${PATH}/bills`,
    summary: "Forget some days of a provider's bill",
    role: "platform",
    query: z.strictObject({
      from: daySchema,
      to: daySchema,
      provider: labelSchema.transform(canonicalProvider),
      account: z.string().default(""),
    }),
    response: removalSchema,
    handle: async ({ caller, query }) => ({ days_removed: await removeBill(deps.db, query, caller) }),
  }),
  route({
    method: "POST",
    path: `${PATH}/pull`,
    summary: "Read a provider's cost API now, and reconcile its days",
    role: "platform",
    query: previewQuery,
    body: z.strictObject({ provider: z.enum(API_PROVIDERS), ...periodShape }),
    response: billAnswerSchema,
    handle: async ({ caller, query, body }) => withReport(deps, await pullBill(deps, body, { ...query, caller })),
  }),
  route({
    method: "POST",
    path: `${PATH}/accept`,
    summary: "Add the discount rules proposed for a provider and period, and re-price in the background",
    role: "platform",
    query: previewQuery,
    body: z.strictObject({ provider: labelSchema, ...periodShape }),
    status: 202,
    response: outcomeSchema.extend({ rules: z.array(storedRuleSchema), repricing: repricingSchema }),
    otherResponses: { 200: outcomeSchema.extend({ repricing_preview: previewSchema }) },
    async handle({ caller, query, body, reply }) {
      const report = await reconcile(deps, { ...body, providers: [body.provider] });
      const accepted = await acceptProposals(deps, { ...query, caller }, report);
      if ("rules" in accepted) {
        return { ...accepted, rules: accepted.rules.map(showStoredRule), repricing: showRepricing(accepted.repricing) };
      }
      reply.code(200);
      return accepted;
    },
  }),
];
