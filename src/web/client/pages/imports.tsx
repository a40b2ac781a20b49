import type { VNode } from "preact";
import type { Import, ImportList } from "../api/answers.ts";
import { change } from "../api/http.ts";
import { useApi, usePolling } from "../api/use-api.ts";
import { moment, percent, sentence } from "../format.ts";
import { ImportHistory } from "../parts/import-history.tsx";
import { countsOf } from "../parts/import-opener.tsx";
import { usePlace } from "../state/router.ts";
import { useCaller } from "../state/session.ts";
import { Async, Badge, Card, Empty, Notice, type Tone } from "../ui/blocks.tsx";
import { Opener } from "../ui/dialog.tsx";
import { Form } from "../ui/form.tsx";
import { Pager } from "../ui/table.tsx";
import { toast } from "../ui/toasts.tsx";
import { ImportRates } from "./books/rates.tsx";
import { ImportMappings } from "./mappings.tsx";
import { ImportPrices } from "./prices/rules.tsx";
import { UploadBill } from "./reconciliation/bills.tsx";

const PATH = "/api/v1/imports";

const TONES: Record<Import["status"], Tone> = {
  running: "info",
  interrupted: "warning",
  applied: "good",
  undoing: "info",
  undone: "neutral",
};

function Undo({ of: { import_id: id, kind, summary } }: { of: Import }): VNode {
  const undo = async (): Promise<void> => {
    const { status } = await change<Import>("POST", `${PATH}/${id}/undo`);
    toast(`Import ${id} is ${status === "undone" ? "undone" : "being undone"}.`);
  };
  return (
    <Opener text="Undo" class="quiet small" label={`Undo import ${id}`} title={`Undo import ${id}?`}>
      {(close) => (
        <Form submit="Undo" danger onCancel={close} onSubmit={() => undo().then(close)}>
          <p class="wide">{summary}</p>
          <p class="wide">
            What it added is removed, and what it replaced is put back.
            {kind === "prices" && " Calls that its rules have priced keep their cost until you re-price them."}
          </p>
        </Form>
      )}
    </Opener>
  );
}

function Row({ of: one }: { of: Import }): VNode {
  const { zone } = usePlace();
  const { isAdmin, isPlatform } = useCaller();
  const isUnfinished = one.status === "running" || one.status === "interrupted";
  return (
    <li>
      <div>
        <strong>{one.source ?? sentence(one.kind)}</strong>{" "}
        <Badge tone={TONES[one.status]}>{sentence(one.status)}</Badge>
        {isUnfinished && one.progress !== null && ` ${percent(one.progress)}`}
        <p>{one.summary}</p>
        {one.status === "interrupted" && <p>Import the same file again to finish it, or undo it.</p>}
        {one.status !== "undone" &&
          one.warnings.map((text) => (
            <Notice key={text} tone="warning">
              {text}
            </Notice>
          ))}
        <p class="muted">
          Import {one.import_id} · {sentence(one.kind)} · {countsOf(one.changes)}
          {one.tenant_id !== null && ` · Tenant ${one.tenant_id}`} · {one.actor}, {moment(one.created_at, zone)}
          {one.status === "undone" && one.undone_at && ` · Undone by ${one.undone_by}, ${moment(one.undone_at, zone)}`}
        </p>
      </div>
      {one.status !== "undone" && (isPlatform || (isAdmin && !one.by_platform)) && <Undo of={one} />}
    </li>
  );
}

export function ImportsPage(): VNode {
  const place = usePlace();
  const { isAdmin, isPlatform, seesAll } = useCaller();
  const list = useApi<ImportList>(PATH, { ...place.tenant, page: place.page, limit: 50 });
  usePolling(list, list.data?.imports.some(({ status }) => status === "running" || status === "undoing") ?? false);
  const actions = (
    <>
      {isAdmin && <ImportPrices text="Import prices" />}
      {isAdmin && <ImportMappings />}
      <UploadBill />
      {isPlatform && <ImportRates />}
      {isPlatform && <ImportHistory format="litellm" />}
      {isPlatform && <ImportHistory format="csv" />}
    </>
  );
  return (
    <>
      <Card title="All imports" note="Each is previewed before it is applied, and can be undone." actions={actions}>
        <Async of={list}>
          {({ imports, pagination }) =>
            pagination.total === 0 ? (
              <Empty title="Nothing has been imported" />
            ) : (
              <>
                <ul class="feed">
                  {imports.map((one) => (
                    <Row key={one.import_id} of={one} />
                  ))}
                </ul>
                <Pager of={pagination} />
              </>
            )
          }
        </Async>
      </Card>
      {seesAll && place.tenant.tenant_id && (
        <Notice>Bills, and other imports for every tenant, are listed when you choose all tenants.</Notice>
      )}
    </>
  );
}
