import type { VNode } from "preact";
import type { BookStatement } from "../../api/answers.ts";
import { labelOf, nounOf } from "../../fields.ts";
import { count, longDay, monthName, percent, sentence } from "../../format.ts";
import { Badge, Card, Empty, Facts, Notice } from "../../ui/blocks.tsx";
import { type Column, Table } from "../../ui/table.tsx";
import { moneyIn } from "./money.ts";

type Line = BookStatement["lines"][number];

const nameOf = ({ name, kind }: Pick<Line, "name" | "kind">): string =>
  kind === "unattributed" ? "Unattributed" : name;

function stamp(at: string | null, by: string | null, timeZone: string): string | null {
  const when = at && new Date(at).toLocaleString("en-US", { timeZone, dateStyle: "medium", timeStyle: "short" });
  return when && [when, by].filter(Boolean).join(", by ");
}

/** Every line is on the page, so that all of them are printed. */
export function StatementCards({ of: statement }: { of: BookStatement }): VNode {
  const { month, status, number, period, time_zone, currency, group_by, lines, total, adjustments, charges, rates } =
    statement;
  const money = moneyIn(currency);
  const sum = (key: keyof typeof total): Column<Line> => ({
    label: sentence(key),
    numeric: true,
    minor: key !== "amount",
    cell: (line) => money(line[key]),
    total: money(total[key]),
  });
  return (
    <>
      <Card
        title={`LLM spend for ${monthName(month)}`}
        note={`By ${nounOf(group_by)}.${status === "open" ? " A draft: it can change until the month is closed." : ""}`}
        actions={<Badge tone={status === "closed" ? "good" : "warning"}>{sentence(status)}</Badge>}
      >
        <Facts
          facts={[
            ["Statement", number && `No. ${number}`],
            ["Period", `${longDay(period.from)} to ${longDay(period.to)}, ${time_zone}`],
            ["Currency", currency],
            ["Tenant", statement.tenant_id ?? "All tenants"],
            ["Closed", stamp(statement.closed_at, statement.closed_by, time_zone)],
            ["Reopened", stamp(statement.reopened_at, statement.reopened_by, time_zone)],
            ["Reason", statement.reopen_reason],
          ]}
        />
        {statement.warnings.map((text) => (
          <Notice key={text} tone="warning">
            {text}
          </Notice>
        ))}
        <Table<Line>
          label="Statement"
          rows={lines}
          empty={<Empty title="Nothing was spent in this month" />}
          columns={[
            { label: labelOf(group_by), cell: nameOf, total: "Total" },
            sum("usage"),
            sum("charges"),
            sum("adjustments"),
            sum("amount"),
          ]}
        />
      </Card>
      {adjustments.length > 0 && (
        <Card title="Adjustments" note="What changed in months that were already closed.">
          <Table
            label="Adjustments by cause"
            rows={adjustments}
            columns={[
              { label: "Month", cell: (one) => monthName(one.month) },
              { label: "Cause", cell: ({ cause }) => sentence(cause) },
              { label: "Line", cell: (one) => nameOf(one) },
              { label: "Change", numeric: true, cell: ({ amount }) => money(amount) },
            ]}
          />
        </Card>
      )}
      {charges.length > 0 && (
        <Card
          title="Charges in this month"
          note="On demand is what the covered calls would have cost without the charge."
        >
          <Table
            label="Charges"
            rows={charges}
            columns={[
              { label: "Charge", cell: ({ name }) => name },
              {
                label: "Spread by",
                minor: true,
                cell: ({ spread_by }) => (spread_by === "none" ? "Not spread" : sentence(spread_by)),
              },
              { label: "Calls covered", numeric: true, minor: true, cell: ({ covered_calls }) => count(covered_calls) },
              { label: "Utilisation", numeric: true, minor: true, cell: ({ utilisation }) => percent(utilisation) },
              {
                label: "On demand",
                numeric: true,
                cell: (one) => (one.covered_calls > 0 ? money(one.on_demand) : "–"),
              },
              { label: "Accrued", numeric: true, cell: ({ amount }) => money(amount) },
            ]}
          />
        </Card>
      )}
      {rates.length > 0 && (
        <Card title="Exchange rates used" note="Each day is converted at its own rate.">
          <Facts
            facts={[...new Set(rates.map(({ from }) => from))].map((from) => {
              const figures = rates.filter((one) => one.from === from).map(({ rate }) => Number(rate));
              const ends = new Set([Math.min(...figures), Math.max(...figures)].map((rate) => rate.toPrecision(6)));
              return [`1 ${from}`, `${[...ends].join(" to ")} ${currency}`] as const;
            })}
          />
        </Card>
      )}
    </>
  );
}
