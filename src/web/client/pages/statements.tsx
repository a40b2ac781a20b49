import type { ComponentChildren, VNode } from "preact";
import { isCostUnknown } from "../../../model/unpriced.ts";
import { namesOfZone } from "../../../model/zone-names.ts";
import type { Periods, Statement, StatementLine } from "../api/answers.ts";
import { USAGE } from "../api/http.ts";
import { useApi } from "../api/use-api.ts";
import { addDays, isDay, lastOfMonth } from "../days.ts";
import { labelOf, nounOf } from "../fields.ts";
import { count, exactUsd, monthName, plural, roundingOf, usd } from "../format.ts";
import { GroupLink, Share, Tokens } from "../parts/columns.tsx";
import { Cost } from "../parts/cost.tsx";
import { useCoverage } from "../parts/coverage.ts";
import { FindingsNotice } from "../parts/findings-notice.tsx";
import { GroupPicker } from "../parts/group-picker.tsx";
import { drillInto } from "../state/drill.ts";
import type { Place } from "../state/place.ts";
import { go, useImplied, usePlace } from "../state/router.ts";
import { Async, Card, Empty, Notice } from "../ui/blocks.tsx";
import { Download } from "../ui/buttons.tsx";
import { Picker } from "../ui/form.tsx";
import { Link } from "../ui/link.tsx";
import { type Column, Pager, pageOf, Table } from "../ui/table.tsx";
import { PERIODS } from "./books/money.ts";

const MONTHS_OFFERED = 36;

const AMOUNTS = ["cost_usd", "markup_usd", "charge_usd"] as const;

type Amount = (typeof AMOUNTS)[number];
type Total = Statement["total"];
type Row = StatementLine | Remainder;

export function recentMonths(today: string): string[] {
  const months = [today.slice(0, 7)];
  while (months.length < MONTHS_OFFERED) months.push(addDays(`${months.at(-1)}-01`, -1).slice(0, 7));
  return months;
}

/** A row that makes a column add up to its total: the lines of the other pages, or what rounding took. */
type Remainder = { readonly text: string } & Partial<Record<Amount | "calls" | "tokens", number>>;

function remaindersOf({ lines, total }: Statement, shown: readonly StatementLine[]): Remainder[] {
  const others = lines.filter((line) => !shown.includes(line));
  const rest = (key: Amount | "calls" | "tokens"): number => others.reduce((sum, line) => sum + line[key], 0);
  const amounts = (amountOf: (key: Amount) => number) => Object.fromEntries(AMOUNTS.map((key) => [key, amountOf(key)]));
  const rounding = (key: Amount): number => roundingOf(total[key], [...shown.map((line) => line[key]), rest(key)]);
  const text = `${plural(others.length, "line")} on other pages`;
  return [
    ...(others.length > 0 ? [{ text, calls: rest("calls"), tokens: rest("tokens"), ...amounts(rest) }] : []),
    ...(AMOUNTS.some((key) => rounding(key) !== 0) ? [{ text: "Rounding", ...amounts(rounding) }] : []),
  ];
}

function Lines({ statement, inMonth }: { statement: Statement; inMonth: Place }): VNode {
  const { ended, group_by: by, lines, total, with_findings } = statement;
  const [shown, pagination] = pageOf(lines, usePlace().page);
  if (total.calls === 0) return <Empty title="No calls in this month" />;
  const name = (line: Row): VNode => {
    if ("text" in line) return <span class="muted">{line.text}</span>;
    const to = drillInto(inMonth, by, line.unattributed ? null : line.name);
    return <GroupLink field={by} value={line.unattributed ? "Unattributed" : line.name} to={to} />;
  };
  const sum = (label: string, cell: (line: Total | Remainder) => ComponentChildren, minor = true): Column<Row> => ({
    ...{ label, cell, minor, numeric: true },
    total: cell(total),
  });
  const amount = (key: Amount) => (line: Total | Remainder) => {
    if ("text" in line) return line.calls === undefined ? exactUsd(line[key] ?? 0) : usd(line[key] ?? 0);
    const cost_usd = isCostUnknown(line) ? null : line[key];
    return <Cost of={{ cost_usd, left_out_calls: key === "markup_usd" && !cost_usd ? 0 : line.left_out_calls }} />;
  };
  const share = (line: Row): VNode | null =>
    "text" in line ? null : <Share share={isCostUnknown(line) ? null : line.share} />;
  return (
    <>
      {total.left_out_calls > 0 && (
        <Notice tone="warning">
          <span>These amounts leave out {plural(total.left_out_calls, "call")} with no price.</span>
          <Link class="button small" to={inMonth.at("health")}>
            Review
          </Link>
        </Notice>
      )}
      <FindingsNotice doubted={with_findings} totalUsd={total.cost_usd} place={inMonth} />
      <Table<Row>
        label="Statement"
        rows={[...shown, ...remaindersOf(statement, shown)]}
        columns={[
          { label: labelOf(by), cell: name, total: ended ? "Total" : "Total so far" },
          sum("Calls", ({ calls }) => calls !== undefined && count(calls)),
          sum("Tokens", ({ tokens }) => tokens !== undefined && <Tokens tokens={tokens} />),
          { label: "Share", numeric: true, minor: true, cell: share },
          sum("Cost", amount("cost_usd")),
          sum("Markup", amount("markup_usd")),
          sum("Charge", amount("charge_usd"), false),
        ]}
      />
      <Pager of={pagination} />
    </>
  );
}

/** The same month has other calls in the books if their days begin at another time. */
function BooksZone(): VNode | null {
  const place = usePlace();
  const zone = useApi<Periods>(PERIODS, place.tenant).data?.time_zone;
  if (!zone || namesOfZone(place.zone).includes(zone)) return null;
  return (
    <Notice>
      <span>
        This month is in {place.zone}. The books are kept in {zone}, so theirs may have other calls.
      </span>
      <Link class="button small" to={place.inZone(zone)}>
        Use {zone}
      </Link>
    </Notice>
  );
}

export function StatementsPage(): VNode {
  const place = usePlace();
  const by = place.get("by") ?? "project_id";
  const month = isDay(`${place.get("month")}-01`) ? (place.get("month") ?? "") : place.today.slice(0, 7);
  const days = { from: `${month}-01`, to: lastOfMonth(`${month}-01`) };
  const query = { ...place.filterQuery, month, group_by: by };
  const statement = useApi<Statement>(`${USAGE}/statement`, query);
  useImplied({ month });
  return (
    <>
      <div class="toolbar">
        <div class="actions">
          <Picker
            label="Month"
            value={month}
            options={recentMonths(place.today).map((one) => [one, monthName(one)])}
            onChange={(one) => go(place.with({ month: one }))}
          />
          <GroupPicker by={by} />
        </div>
        <div class="actions">
          <Download path={`${USAGE}/statement`} query={{ ...query, format: "csv" }} name={`statement-${month}`}>
            Statement CSV
          </Download>
          <Download
            path={`${USAGE}/focus`}
            query={{ ...place.filterQuery, ...days, time_zone: null }}
            name={`focus-${month}`}
          >
            FOCUS
          </Download>
        </div>
      </div>
      <BooksZone />
      <Card
        title={`Chargeback for ${monthName(month)}`}
        note={`By ${nounOf(by)}. ${useCoverage()} The files have every amount unrounded${place.zone === "UTC" ? "" : ", and the FOCUS file has the days of UTC"}.`}
      >
        <Async of={statement}>
          {(answer) => <Lines statement={answer} inMonth={place.during(days.from, days.to)} />}
        </Async>
      </Card>
    </>
  );
}
