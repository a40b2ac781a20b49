import type { VNode } from "preact";
import type { RateList } from "../../api/answers.ts";
import { useApi } from "../../api/use-api.ts";
import { CURRENCIES } from "../../choices.ts";
import { isDay } from "../../days.ts";
import { decimalText, longDay } from "../../format.ts";
import { FILE_OPTIONS, FileInput, FileOptions } from "../../parts/file-fields.tsx";
import { ImportOpener } from "../../parts/import-opener.tsx";
import { usePlace } from "../../state/router.ts";
import { useCaller } from "../../state/session.ts";
import { Async, Card, Empty } from "../../ui/blocks.tsx";
import { type Entries, Input, More } from "../../ui/form.tsx";
import { FieldError } from "../../ui/problems.ts";
import { Pager, Table } from "../../ui/table.tsx";

const PATH = "/api/v1/exchange-rates";

export const ImportRates = (): VNode => (
  <ImportOpener
    text="Import rates"
    title="Import exchange rates"
    path={PATH}
    read={(entries) => ({ query: entries.pick(["base", "quote", ...FILE_OPTIONS]), body: entries.file("file") })}
  >
    <FileInput hint="The European Central Bank's CSV, or a table with a date, a base, a currency and a rate." />
    <More title="If the file does not say what its rates are against">
      <Input
        label="Base"
        name="base"
        placeholder="EUR"
        suggestions={CURRENCIES}
        hint="Each rate is what one unit of this buys."
      />
      <Input
        label="Quote"
        name="quote"
        placeholder="USD"
        suggestions={CURRENCIES}
        hint="Or each rate is a price in this."
      />
    </More>
    <FileOptions />
  </ImportOpener>
);

function currencyIn(entries: Entries, name: string): string {
  const code = entries.text(name)?.toUpperCase() ?? "";
  if (/^[A-Z]{3}$/.test(code)) return code;
  throw new FieldError(name, "Write a currency's code, such as EUR.");
}

/** The server reads this as a file of one line, and would name that line and not the field. */
function rateIn(entries: Entries): object {
  const [date, rate] = [entries.text("date") ?? "", entries.text("rate")];
  if (!isDay(date) && !isDay(`${date}-01`))
    throw new FieldError("date", "Write a day as 2026-03-31, or a month as 2026-03.");
  const [base, currency] = [currencyIn(entries, "base"), currencyIn(entries, "currency")];
  if (rate === "0") throw new FieldError("rate", "Write a rate above zero.");
  if (base === currency) throw new FieldError("currency", `Choose another currency than ${base}.`);
  return { date, base, rate, currency };
}

const AddRate = (): VNode => (
  <ImportOpener
    text="Add a rate"
    title="Add an exchange rate"
    icon="plus"
    path={PATH}
    read={(entries) => ({ body: { rates: [rateIn(entries)] } })}
  >
    <Input label="Date" name="date" placeholder="2026-03-31" hint="Or 2026-03, for every day of a month." required />
    <Input label="One unit of" name="base" placeholder="EUR" suggestions={CURRENCIES} required />
    <Input label="Buys" name="rate" placeholder="1.08" type="rate" required />
    <Input label="Of" name="currency" placeholder="USD" suggestions={CURRENCIES} required />
  </ImportOpener>
);

export function RatesPage(): VNode {
  const list = useApi<RateList>(PATH, { page: usePlace().page, limit: 50 });
  const actions = useCaller().isPlatform && (
    <>
      <AddRate />
      <ImportRates />
    </>
  );
  return (
    <Card title="Exchange rates" note="A day with no rate takes the last one of the week before it." actions={actions}>
      <Async of={list}>
        {({ rates, pagination }) => (
          <>
            <Table
              label="Exchange rates"
              rows={rates}
              empty={<Empty title="No exchange rates">Amounts in another currency than US dollars need them.</Empty>}
              columns={[
                { label: "Date", cell: ({ date }) => longDay(date) },
                { label: "Base", cell: ({ base }) => `1 ${base}` },
                { label: "Buys", numeric: true, cell: ({ rate, currency }) => `${decimalText(rate)} ${currency}` },
              ]}
            />
            <Pager of={pagination} />
          </>
        )}
      </Async>
    </Card>
  );
}
