import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { isCostUnknown } from "../../../../model/unpriced.ts";
import type { ImportOutcome, Reconciliation, RepricingList } from "../../api/answers.ts";
import { address, change, json, messageOf } from "../../api/http.ts";
import { useApi, usePolling } from "../../api/use-api.ts";
import { longDay, percent, shortDay, signedUsd } from "../../format.ts";
import { inLine, Text } from "../../parts/columns.tsx";
import { AtLeast, Cost } from "../../parts/cost.tsx";
import { ImportPreview } from "../../parts/import-opener.tsx";
import { PeriodForm } from "../../parts/period-form.tsx";
import { go, useImplied, usePlace } from "../../state/router.ts";
import { useCaller } from "../../state/session.ts";
import { Async, Badge, Card, Empty, Money, Notice, Stat, type Tone } from "../../ui/blocks.tsx";
import { Opener } from "../../ui/dialog.tsx";
import { Form, Picker } from "../../ui/form.tsx";
import { type Column, Pager, pageOf, Table } from "../../ui/table.tsx";
import { toast } from "../../ui/toasts.tsx";
import { billDays, ImportedBills, PATH, UploadBill } from "./bills.tsx";

const CAUSES = {
  agrees: ["Agrees", "good"],
  steady_ratio: ["Steady ratio", "info"],
  unseen_traffic: ["Unseen traffic", "critical"],
  unpriced_calls: ["Unpriced calls", "warning"],
  not_billed: ["Not billed", "warning"],
  fees_billed_apart: ["Fees billed apart", "neutral"],
} satisfies Record<string, [string, Tone]>;

type Provider = Reconciliation["providers"][number];
type Row = Reconciliation["rows"][number];
type Cause = Row["cause"];

const leftOutOf = ({ provider }: Provider, rows: readonly Row[]): number =>
  rows.reduce((sum, row) => sum + (row.provider === provider ? row.unpriced_calls : 0), 0);

const CauseBadge = ({ cause }: { cause: Cause }): VNode => <Badge tone={CAUSES[cause][1]}>{CAUSES[cause][0]}</Badge>;

/** The proposal is asked for afresh, since the bill may have changed under the page, and only that one is accepted. */
function Accept({ body, close }: { body: object; close(): void }): VNode {
  const path = `${PATH}/accept`;
  const [state, setState] = useState<{ data?: ImportOutcome; error?: string }>({});
  const reload = (): void =>
    void json<ImportOutcome>("POST", address(path, { preview: "true" }), { body }).then(
      (data) => setState({ data }),
      (error: unknown) => setState({ error: messageOf(error) }),
    );
  useEffect(reload, []);
  const accept = async ({ preview_id }: ImportOutcome): Promise<void> => {
    await change("POST", address(path, { preview_id }), body).catch((error: unknown) => {
      reload();
      throw error;
    });
    toast("The discount is added.");
    close();
  };
  return (
    <Async of={{ ...state, reload }}>
      {(preview) => (
        <Form submit="Add and re-price" onCancel={close} onSubmit={() => accept(preview)}>
          <ImportPreview of={preview} />
        </Form>
      )}
    </Async>
  );
}

function Proposal({
  provider: { provider, proposals },
  period,
}: {
  provider: Provider;
  period: Reconciliation["period"];
}): VNode {
  const rules = proposals
    .map(
      (one) =>
        `${one.discount_percent}% off ${one.model ?? `every ${provider} model`} from ${longDay(one.effective_from)}`,
    )
    .join("; ");
  return (
    <Notice>
      <span>Proposed: {rules}.</span>
      {useCaller().isPlatform && (
        <Opener
          text="Accept"
          label={`Accept the rule for ${provider}`}
          title="Accept the proposed rule"
          class="primary small"
        >
          {(close) => <Accept body={{ provider, ...period }} close={close} />}
        </Opener>
      )}
    </Notice>
  );
}

const ProviderCard = ({
  provider,
  period,
  busy,
  leftOut,
}: {
  provider: Provider;
  period: Reconciliation["period"];
  busy: boolean;
  leftOut: number;
}): VNode => (
  <Card title={provider.provider}>
    <div class="stats three">
      <Stat label={`Billed by ${provider.provider}`}>
        <Money amount={provider.billed_usd} />
      </Stat>
      <Stat
        label={`Recorded for ${provider.provider}`}
        note={`${percent(provider.recorded_to_billed_ratio)} of the bill`}
      >
        <Cost of={{ cost_usd: provider.recorded_usd, left_out_calls: leftOut }} />
      </Stat>
      <Stat label="Difference" note="Billed less recorded">
        {signedUsd(provider.difference_usd)}
      </Stat>
    </div>
    {provider.findings.map(({ cause, message }) => (
      <p key={message}>
        <CauseBadge cause={cause} /> {message}
      </p>
    ))}
    {provider.notes.map((note) => (
      <p key={note} class="muted">
        {note}
      </p>
    ))}
    {provider.proposals.length > 0 && !busy && <Proposal provider={provider} period={period} />}
  </Card>
);

function Days({ rows }: { rows: readonly Row[] }): VNode {
  const place = usePlace();
  const cause = place.get("cause") ?? "";
  const [shown, pagination] = pageOf(
    rows.filter((row) => cause === "" || row.cause === cause),
    place.page,
  );
  const causes = [
    ["", "Any cause"] as const,
    ...Object.entries(CAUSES).map(([name, [label]]) => [name, label] as const),
  ];
  const column = (label: string, amountOf: (row: Row) => number | null): Column<Row> => {
    const money = inLine(shown.map(amountOf), 2);
    return { label, numeric: true, cell: (row) => money(amountOf(row)) };
  };
  const sumOf = (row: Row) => ({
    cost_usd: isCostUnknown(row) ? null : row.recorded_usd,
    left_out_calls: row.unpriced_calls,
  });
  const recorded = column("Recorded", (row) => sumOf(row).cost_usd);
  const model = (row: Row): VNode => (
    <>
      <Text value={row.model ?? "All models"} />
      <span class="phone-only">
        <CauseBadge cause={row.cause} />
      </span>
    </>
  );
  return (
    <Card
      title="By day and model"
      actions={
        <Picker label="Cause" value={cause} options={causes} onChange={(one) => go(place.with({ cause: one }))} />
      }
    >
      <Table<Row>
        label="Days and models"
        rows={shown}
        empty={<Empty title="No day has this cause" />}
        columns={[
          { label: "Day", cell: (row) => shortDay(row.date) },
          { label: "Provider", minor: true, cell: (row) => row.provider },
          { label: "Model", cell: model },
          { label: "Likely cause", minor: "on a phone only", cell: (row) => <CauseBadge cause={row.cause} /> },
          column("Billed", (row) => row.billed_usd),
          {
            ...recorded,
            minor: true,
            cell: (row) => (
              <>
                <AtLeast of={sumOf(row)} />
                {recorded.cell(row)}
              </>
            ),
          },
          column("Difference", (row) => row.difference_usd),
        ]}
      />
      <Pager of={pagination} />
    </Card>
  );
}

/** Apart from the page, so that it is read afresh when a re-pricing ends. */
function Reconciled({ busy }: { busy: boolean }): VNode {
  const place = usePlace();
  const report = useApi<Reconciliation>(PATH, { from: place.get("bill_from"), to: place.get("bill_to") });
  const period = report.data?.period;
  useImplied(period ? { bill_from: period.from, bill_to: period.to } : {});
  return (
    <>
      <div class="toolbar">
        <p class="muted">Providers' bills beside the ledger, in UTC days and for all tenants.</p>
        <div class="actions">
          <Opener
            text={period ? `${shortDay(period.from)} – ${longDay(period.to)}` : "Choose dates"}
            title="Choose dates"
          >
            {(close) => (
              <PeriodForm
                initial={period ?? {}}
                onCancel={close}
                onChoose={(from, to) => {
                  go(billDays(place, { from, to }));
                  close();
                }}
              />
            )}
          </Opener>
          <UploadBill primary />
        </div>
      </div>
      {busy && <Notice>Calls are being re-priced. These figures are read again when that ends.</Notice>}
      <Async of={report}>
        {({ providers, rows, period: days }) => (
          <>
            {providers.map((provider) => (
              <ProviderCard
                key={provider.provider}
                provider={provider}
                period={days}
                busy={busy}
                leftOut={leftOutOf(provider, rows)}
              />
            ))}
            {rows.length > 0 && <Days rows={rows} />}
            {rows.length === 0 && place.get("bill_from") && <Notice>No bill covers these days.</Notice>}
          </>
        )}
      </Async>
    </>
  );
}

export function ReconciliationPage(): VNode {
  const jobs = useApi<RepricingList>("/api/v1/repricings", { limit: 1 });
  const latest = jobs.data?.repricings[0];
  usePolling(jobs, latest?.status === "running");
  return (
    <>
      <Async of={jobs}>
        {() => <Reconciled key={`${latest?.id} ${latest?.status}`} busy={latest?.status === "running"} />}
      </Async>
      <ImportedBills />
    </>
  );
}
