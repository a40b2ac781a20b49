import type { VNode } from "preact";
import type { Measures } from "../api/answers.ts";
import { wordsFor } from "../choices.ts";
import { nounOf } from "../fields.ts";
import { compact, count, duration, percent, placesIn, usd } from "../format.ts";
import type { Place } from "../state/place.ts";
import { Bar, Money } from "../ui/blocks.tsx";
import { Link } from "../ui/link.tsx";
import type { Column } from "../ui/table.tsx";
import { AtLeast } from "./cost.tsx";

interface GroupLinkProps {
  field: string;
  /** What the page calls the field, if not by its usual name. */
  noun?: string;
  value: string | null;
  to: Place;
}

export const GroupLink = ({ field, noun = nounOf(field), value, to }: GroupLinkProps): VNode => (
  <Link to={to} class={value ? "row-link" : "row-link absent"}>
    <span class="clipped" title={value ?? undefined}>
      {value ? wordsFor(field, value) : `No ${noun}`}
    </span>
  </Link>
);

export const Text = ({ value }: { value: string | null }): VNode =>
  !value ? (
    <span class="muted">–</span>
  ) : (
    <span class="clipped" title={value}>
      {value}
    </span>
  );

export const Tokens = ({ tokens }: { tokens: number }): VNode => <span title={count(tokens)}>{compact(tokens)}</span>;

export const Share = ({ share }: { share: number | null }): VNode => (
  <span class="share">
    <Bar share={share ?? 0} />
    <span>{percent(share)}</span>
  </span>
);

/** Cents, unless many of the amounts would need more. */
function placesFor(amounts: readonly (number | null)[]): number {
  const small = amounts.filter((amount) => amount && Math.abs(amount) < 0.1).length;
  return small > amounts.length / 4 ? 4 : 2;
}

/** Draws the amounts of one column with their points in line, though the smallest may need more places. */
export function inLine(
  amounts: readonly (number | null)[],
  places = placesFor(amounts),
): (amount: number | null) => VNode {
  const most = Math.max(places, ...amounts.map((amount) => placesIn(usd(amount, places))));
  return (amount) => (
    <span
      class="padded"
      data-pad={amount === null ? "" : "0".repeat(Math.max(0, most - placesIn(usd(amount, places))))}
    >
      <Money amount={amount} places={places} />
    </span>
  );
}

/** The columns of any table of groups. With `footer`, they also show the total. */
export function measureColumns(rows: readonly Measures[], total?: Measures, footer = false) {
  const money = inLine(rows.map((row) => row.cost_usd));
  const column = (
    label: string,
    cell: Column<Measures>["cell"],
    more?: Partial<Column<Measures>>,
  ): Column<Measures> => ({
    label,
    cell,
    numeric: true,
    minor: true,
    total: footer && total ? cell(total) : undefined,
    ...more,
  });
  const shareOf = ({ cost_usd }: Measures): number | null =>
    cost_usd !== null && total?.cost_usd ? cost_usd / total.cost_usd : null;
  return {
    calls: column("Calls", (row) => count(row.calls), { sort: "calls", minor: false }),
    tokens: column("Tokens", (row) => <Tokens tokens={row.tokens} />, { sort: "tokens" }),
    latency: column("Latency", (row) => duration(row.avg_latency_ms)),
    cache: column("Cache hits", (row) => percent(row.cache_hit_rate)),
    success: column("Success", (row) => percent(row.success_rate)),
    share: column("Share", (row) => <Share share={shareOf(row)} />, { total: undefined }),
    cost: column(
      "Cost",
      (row) => (
        <>
          <AtLeast of={row} />
          {money(row.cost_usd)}
        </>
      ),
      { sort: "cost", minor: false },
    ),
  };
}
