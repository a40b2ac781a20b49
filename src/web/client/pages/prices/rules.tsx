import type { VNode } from "preact";
import type { CatalogUpdate, PriceCatalog, PriceRuleList, StoredPriceRule } from "../../api/answers.ts";
import { change } from "../../api/http.ts";
import { useApi } from "../../api/use-api.ts";
import { CURRENCIES } from "../../choices.ts";
import { count, longDay, plural } from "../../format.ts";
import { FILE_OPTIONS, FileInput, FileOptions } from "../../parts/file-fields.tsx";
import { ImportOpener } from "../../parts/import-opener.tsx";
import { OwnRulesNotice } from "../../parts/price-locks.tsx";
import { usePlace } from "../../state/router.ts";
import { useCaller } from "../../state/session.ts";
import { Async, Badge, Card, Empty, Facts, Notice } from "../../ui/blocks.tsx";
import { Button } from "../../ui/buttons.tsx";
import { Delete } from "../../ui/dialog.tsx";
import { Input } from "../../ui/form.tsx";
import { Pager, pageOf } from "../../ui/table.tsx";
import { toast } from "../../ui/toasts.tsx";
import { conditionsOf, KINDS, RULES_PATH, subjectOf, termsOf } from "./rule.ts";
import { REPRICE_HINT, RuleOpener } from "./rule-form.tsx";

export function ImportPrices({ text }: { text: string }): VNode {
  const { tenant } = usePlace();
  const whom = useCaller().tenant_id ?? tenant.tenant_id;
  return (
    <ImportOpener
      text={text}
      title="Import prices"
      path="/api/v1/prices/import"
      read={(entries) => ({
        query: { ...tenant, ...entries.pick(["currency", ...FILE_OPTIONS]) },
        body: entries.file("file"),
      })}
    >
      <p class="wide">
        {whom ? `Its rules are for the tenant ${whom} alone.` : "A rule that names no tenant is for every tenant."}
      </p>
      <FileInput hint="CSV, a workbook, YAML or JSON, with fields such as model, input and output." />
      <Input label="Currency" name="currency" suggestions={CURRENCIES} placeholder="As the file shows, or USD" />
      <FileOptions />
    </ImportOpener>
  );
}

async function updateCatalog(): Promise<void> {
  const update = await change<CatalogUpdate>("POST", "/api/v1/prices/catalog/update");
  toast(
    `The catalog has ${plural(update.models_added, "new model")} and ${plural(update.prices_changed, "changed price")}.`,
  );
}

function Actions({ rule, isLocked }: { rule: StoredPriceRule; isLocked: boolean }): VNode | null {
  const { isAdmin, isPlatform } = useCaller();
  const name = `${KINDS[rule.kind].toLowerCase()} for ${subjectOf(rule)}`;
  if (!isAdmin) return null;
  if (rule.from_file) return <Badge>Set in the prices file</Badge>;
  if (!isPlatform && rule.managed_by === "platform") return <Badge>Set by the platform</Badge>;
  if (isLocked) return null;
  return (
    <div class="actions">
      <RuleOpener text="Edit" label={`Edit ${name}`} class="quiet small" start={rule} />
      <Delete what={name} onDelete={() => change("DELETE", `${RULES_PATH}/${rule.id}`)}>
        Calls that it has priced keep their cost until you re-price them.
      </Delete>
    </div>
  );
}

function Catalog(): VNode {
  const catalog = useApi<PriceCatalog>("/api/v1/prices/catalog");
  return (
    <Card
      title="List prices"
      note="They apply where you have no rule."
      actions={useCaller().isPlatform && <Button onClick={updateCatalog}>Download the latest</Button>}
    >
      <Async of={catalog}>
        {({ date, providers }) => (
          <Facts
            facts={[
              ["Catalog of", longDay(date)],
              ["Providers", count(providers.length)],
              ["Models", count(providers.reduce((sum, { models }) => sum + models, 0))],
            ]}
          />
        )}
      </Async>
    </Card>
  );
}

export function RulesPage(): VNode {
  const place = usePlace();
  const list = useApi<PriceRuleList>(RULES_PATH, place.tenant);
  const { isAdmin, isPlatform, seesAll } = useCaller();
  const isLocked = !isPlatform && Boolean(list.data?.locks.length);
  const actions = isAdmin && !isLocked && (
    <>
      <ImportPrices text="Import a file" />
      <RuleOpener text="New rule" icon="plus" class="primary" />
    </>
  );
  return (
    <>
      {seesAll && <OwnRulesNotice list={list.data} />}
      {isAdmin && isLocked && (
        <Notice>A hard budget or a markup of the platform's covers you, so only the platform changes prices.</Notice>
      )}
      <Card title="Price rules" note={`Token rates are per million. ${REPRICE_HINT}`} actions={actions}>
        <Async of={list}>
          {({ rules }) => {
            if (rules.length === 0) {
              return (
                <Empty title="No rules yet">
                  Add your own rates, a discount, a markup, or an alias for a deployment.
                </Empty>
              );
            }
            const [shown, pagination] = pageOf(rules, place.page);
            return (
              <>
                <ul class="feed">
                  {shown.map((rule) => (
                    <li key={rule.id}>
                      <div>
                        <strong>{subjectOf(rule)}</strong> <Badge tone="info">{KINDS[rule.kind]}</Badge>
                        <p>{termsOf(rule)}</p>
                        <p class="muted">
                          Rule {rule.id} · {conditionsOf(rule)}
                          {seesAll && rule.managed_by === "tenant" && " · Set by the tenant"}
                        </p>
                      </div>
                      <Actions rule={rule} isLocked={isLocked} />
                    </li>
                  ))}
                </ul>
                <Pager of={pagination} />
              </>
            );
          }}
        </Async>
      </Card>
      {place.tenant.tenant_id && <Notice>Rules for every tenant apply too. Choose all tenants to see them.</Notice>}
      <Catalog />
    </>
  );
}
