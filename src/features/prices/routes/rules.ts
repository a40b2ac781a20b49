import { z } from "zod";
import { tenantScope } from "../../../platform/access/caller.ts";
import { currencyOptionShape } from "../../../platform/files/currency-marks.ts";
import { fileOptionsShape } from "../../../platform/files/options.ts";
import { UPLOAD_TYPES, uploadedText } from "../../../platform/files/upload.ts";
import { type Route, route } from "../../../platform/http/route.ts";
import { PRICE_FILE_BYTES_MAX, parsePriceSheet } from "../../../pricing/book/price-file.ts";
import { ruleFieldsShape, ruleOfFields } from "../../../pricing/book/rule-fields.ts";
import { loadRules } from "../../../pricing/book/rule-store.ts";
import { addRule, removeRule, replaceRule, ruleById } from "../../../pricing/book/rules.ts";
import { textSchema } from "../../../query/params.ts";
import { loadRates } from "../../currency/index.ts";
import { importOptionsShape } from "../../imports/index.ts";
import { ruleImportSchema, ruleListSchema, storedRuleSchema } from "../answers.ts";
import { priceLocks, requirePriceAuthority } from "../authority.ts";
import { importPriceSheet, type SheetDeps } from "../import/sheet-import.ts";
import { idParams, showStoredRule } from "./schemas.ts";

const RULES = "/api/v1/prices/rules";
const ruleBody = z.strictObject(ruleFieldsShape);

export const ruleRoutes = (deps: SheetDeps): Route[] => [
  route({
    method: "GET",
    path: RULES,
    summary: "List your own price rules",
    role: "read",
    query: z.strictObject({ tenant_id: textSchema.optional() }),
    response: ruleListSchema,
    async handle({ caller, query }) {
      const tenantId = tenantScope(caller, query.tenant_id);
      const rules = (await loadRules(deps.db)).filter((rule) => tenantId === null || rule.tenant_id === tenantId);
      return { rules: rules.map(showStoredRule), locks: await priceLocks(deps.db, rules, tenantId) };
    },
  }),
  route({
    method: "POST",
    path: RULES,
    summary: "Add rates, an alias, a discount or a markup. Stored calls keep their prices",
    role: "admin",
    takesIdempotencyKey: true,
    body: ruleBody,
    status: 201,
    response: storedRuleSchema,
    async handle({ caller, body }) {
      await requirePriceAuthority(deps.db, caller);
      return showStoredRule(await addRule(deps, caller, ruleOfFields(body)));
    },
  }),
  route({
    method: "GET",
    path: `${RULES}/{id}`,
    summary: "Read a price rule",
    role: "read",
    params: idParams,
    response: storedRuleSchema,
    handle: async ({ caller, params }) => showStoredRule(ruleById(caller, await loadRules(deps.db), params.id)),
  }),
  route({
    method: "PUT",
    path: `${RULES}/{id}`,
    summary: "Replace a price rule",
    role: "admin",
    params: idParams,
    body: ruleBody,
    response: storedRuleSchema,
    async handle({ caller, params, body }) {
      await requirePriceAuthority(deps.db, caller);
      return showStoredRule(await replaceRule(deps, caller, params.id, ruleOfFields(body)));
    },
  }),
  route({
    method: "DELETE",
    path: `${RULES}/{id}`,
    summary: "Remove a price rule",
    role: "admin",
    params: idParams,
    status: 204,
    async handle({ caller, params }) {
      await requirePriceAuthority(deps.db, caller);
      await removeRule(deps, caller, params.id);
    },
  }),
  route({
    method: "POST",
    path: "/api/v1/prices/import",
    summary: "Import all the rules of a YAML, JSON, CSV or .xlsx file, or none of them",
    role: "admin",
    query: z.strictObject({
      ...fileOptionsShape,
      ...currencyOptionShape,
      ...importOptionsShape,
      tenant_id: textSchema.optional().describe("The one tenant that its rules are for"),
    }),
    consumes: UPLOAD_TYPES,
    response: ruleImportSchema,
    async handle({ caller, query, request }) {
      // Another tenant is refused whatever the file holds.
      tenantScope(caller, query.tenant_id);
      const text = await uploadedText(request, "price file", PRICE_FILE_BYTES_MAX, query);
      const options = { ...query, rates: await loadRates(deps.db) };
      const sheet = await parsePriceSheet(text, "", options, (await deps.prices.current()).catalog);
      const imported = await importPriceSheet(deps, sheet, { ...query, caller });
      return { ...imported, added: imported.added.map(showStoredRule) };
    },
  }),
];
