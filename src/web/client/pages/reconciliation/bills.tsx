import type { VNode } from "preact";
import type { BillList, ImportedBill } from "../../api/answers.ts";
import { address, change } from "../../api/http.ts";
import { useApi } from "../../api/use-api.ts";
import { CURRENCIES } from "../../choices.ts";
import { longDay, moment, plural, shortDay, usd } from "../../format.ts";
import { FILE_OPTIONS, FileInput, FileOptions } from "../../parts/file-fields.tsx";
import { ImportOpener } from "../../parts/import-opener.tsx";
import type { Place } from "../../state/place.ts";
import { go, usePlace } from "../../state/router.ts";
import { useCaller } from "../../state/session.ts";
import { Async, Card, Empty, Notice } from "../../ui/blocks.tsx";
import { Delete } from "../../ui/dialog.tsx";
import { Input } from "../../ui/form.tsx";
import { Link } from "../../ui/link.tsx";

export const PATH = "/api/v1/reconciliation";

/** Bills are in UTC days and cover every tenant, so this page keeps a period apart from the reports'. */
export const billDays = (place: Place, { from, to }: ImportedBill["period"]): Place =>
  place.with({ bill_from: from, bill_to: to });

const show = (place: Place, { period }: ImportedBill): void => go(billDays(place, period));

export function UploadBill({ primary }: { primary?: boolean }): VNode | null {
  const place = usePlace();
  if (!useCaller().isPlatform) return null;
  return (
    <ImportOpener<ImportedBill>
      text="Upload a bill"
      title="Upload a bill"
      class={primary ? "primary" : undefined}
      path={`${PATH}/bills`}
      read={(entries) => ({
        query: entries.pick(["provider", "account", "currency", ...FILE_OPTIONS]),
        body: entries.file("file"),
      })}
      onApplied={(answer) => place.get("view") === "reconciliation" && show(place, answer)}
    >
      <FileInput hint="A provider's or a FOCUS cost export, or any CSV or workbook with a date, a model and an amount." />
      <Input label="Provider" name="provider" placeholder="As the file shows" />
      <Input label="Account" name="account" placeholder="If you have several" />
      <Input label="Currency" name="currency" suggestions={CURRENCIES} placeholder="As the file shows, or USD" />
      <FileOptions />
    </ImportOpener>
  );
}

function PullBill({ provider }: { provider: string }): VNode {
  const place = usePlace();
  return (
    <ImportOpener<ImportedBill>
      text={`Pull from ${provider}`}
      title={`Pull from ${provider}`}
      icon="download"
      path={`${PATH}/pull`}
      read={(entries) => {
        const [from, to] = [entries.text("from") ?? undefined, entries.text("to") ?? undefined];
        return { body: { provider, from, to } };
      }}
      onApplied={(answer) => show(place, answer)}
    >
      <Input label="First day" name="from" type="date" hint="Leave both empty for the latest days." />
      <Input label="Last day" name="to" type="date" />
    </ImportOpener>
  );
}

export function ImportedBills(): VNode {
  const place = usePlace();
  const { isPlatform } = useCaller();
  const list = useApi<BillList>(`${PATH}/bills`);
  const pulls = list.data?.pulls.filter(({ configured }) => configured) ?? [];
  return (
    <Card
      title="Imported bills"
      note={pulls
        .flatMap(({ provider, succeeded_at: at }) =>
          at ? `Last pulled from ${provider} ${moment(at, place.zone)}.` : [],
        )
        .join(" ")}
      actions={isPlatform && pulls.map(({ provider }) => <PullBill key={provider} provider={provider} />)}
    >
      {pulls.map(
        ({ provider, error }) =>
          error && <Notice key={provider} tone="warning">{`The last pull from ${provider} failed: ${error}`}</Notice>,
      )}
      <Async of={list}>
        {({ bills }) =>
          bills.length === 0 ? (
            <Empty title="No bills yet">
              Upload one, or give the server a provider's admin key so that it pulls them.
            </Empty>
          ) : (
            <ul class="feed">
              {bills.map(({ provider, account, from, to, ...bill }) => {
                const name = `${provider}${account && ` (${account})`}, ${shortDay(from)} – ${longDay(to)}`;
                return (
                  <li key={name}>
                    <div>
                      <Link class="plain" to={billDays(place, { from, to })}>
                        {name}
                      </Link>
                      <p class="muted">
                        {usd(bill.billed_usd)} over {plural(bill.days, "day")} · Imported{" "}
                        {moment(bill.imported_at, place.zone)}
                      </p>
                    </div>
                    {isPlatform && (
                      <Delete
                        what={name}
                        onDelete={() => change("DELETE", address(`${PATH}/bills`, { provider, account, from, to }))}
                      >
                        These days are no longer reconciled. No call changes, and you can undo this under Imports.
                      </Delete>
                    )}
                  </li>
                );
              })}
            </ul>
          )
        }
      </Async>
    </Card>
  );
}
