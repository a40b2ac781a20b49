import type { Database, Transaction } from "../../platform/postgres/database.ts";
import type { PriceBook } from "../../pricing/book/price-book.ts";
import { plainFacts } from "../../pricing/chat-models.ts";
import { type NewAlert, raiseAlerts, resolveAlerts } from "./life-cycle.ts";
import { listAlerts } from "./queries.ts";
import { inTenant, UNPRICED_ADVICE } from "./wording.ts";

/** Spans can bring any number of model names. Past this many open alerts, the data-health report has the rest. */
const OPEN_PER_TENANT_MAX = 20;
const ALERTS_AT_ONCE_MAX = 1_000;

interface Sighting {
  readonly tenant_id: string;
  readonly model: string;
  readonly provider: string | null;
  readonly project_id: string | null;
}

const alertOf = ({ tenant_id, model, provider, project_id }: Sighting): NewAlert => ({
  kind: "unpriced_model",
  about: [],
  severity: "warning",
  title: `Model "${model}" has no price`,
  message: `Calls to "${model}"${provider ? ` at "${provider}"` : ""}${inTenant(tenant_id)} are counted. ${UNPRICED_ADVICE}`,
  scope: { tenant_id, model, ...(provider && { provider }), ...(project_id && { project_id }) },
});

/** Once per tenant and model; folds take turns, so no two can race. Imported history is not news. */
export async function noticeUnpricedModels(tx: Transaction, batchIds: readonly number[]): Promise<void> {
  const { rows } = await tx.query<Sighting>(
    `with seen as materialized (
       select tenant_id, model, min(provider) as provider, min(project_id) as project_id from journal
       where batch_id = any($1) and cost_usd is null and sign > 0 and not failed and model is not null
         and called_at > now() - interval '1 day'
         and (prompt_tokens is not null or completion_tokens is not null or usage_details is not null)
       group by tenant_id, model),
     unheard as (
       select *, row_number() over (partition by tenant_id order by model) as place from seen
       where not exists (select from alerts a
         where a.kind = 'unpriced_model' and a.scope ->> 'model' = seen.model collate "default"
           and a.tenant_id = seen.tenant_id))
     select * from unheard
     where case when place <= ${OPEN_PER_TENANT_MAX} then place + (select count(*) from alerts a
       where a.kind = 'unpriced_model' and a.status <> 'resolved' and a.tenant_id = unheard.tenant_id)
     end <= ${OPEN_PER_TENANT_MAX}
     limit ${ALERTS_AT_ONCE_MAX}`,
    [batchIds],
  );
  await raiseAlerts(tx, rows.map(alertOf));
}

export async function resolvePricedModels(db: Database, prices: PriceBook): Promise<void> {
  const open = await listAlerts(db, { tenantId: null, kind: "unpriced_model", status: "open" }, ALERTS_AT_ONCE_MAX);
  const pricer = await prices.current();
  const priced = open.filter(({ scope: { tenant_id = "", provider = null, model = "" } }) => {
    const facts = plainFacts(provider, model, { promptTokens: 1, completionTokens: 0 });
    return pricer.price(facts, Date.now(), tenant_id).totalUsd !== null;
  });
  if (priced.length > 0) await resolveAlerts(db, "id = any($1)", [priced.map(({ id }) => id)]);
}
