import type { ComponentChildren, VNode } from "preact";
import type { Breakdown, Comparison, Forecast } from "../../api/answers.ts";
import { USAGE } from "../../api/http.ts";
import { connected, costNews } from "../../api/live.ts";
import { type Loaded, useApi } from "../../api/use-api.ts";
import { compact, percent, plural, usd } from "../../format.ts";
import { Cost, useLeftOut } from "../../parts/cost.tsx";
import { below } from "../../state/drill.ts";
import { RANGES } from "../../state/place.ts";
import { usePlace } from "../../state/router.ts";
import { useStore } from "../../state/store.ts";
import { Money, Stat } from "../../ui/blocks.tsx";
import { Icon } from "../../ui/icon.tsx";
import { Link } from "../../ui/link.tsx";

/** Past this, the earlier amount says more than a percentage does. */
const CHANGE_PERCENT_MAX = 1_000;

const Pending = ({ label, of }: { label: string; of: Loaded<unknown> }): VNode => (
  <Stat label={label} note={of.error ? "Could not be read" : "Loading…"}>
    <span class="muted">–</span>
  </Stat>
);

interface SoFarProps {
  label: string;
  period: "day" | "month";
  before: string;
  badge?: ComponentChildren;
}

function SoFar({ label, period, before, badge }: SoFarProps): VNode {
  const place = usePlace();
  const comparison = useApi<Comparison>(`${USAGE}/comparison`, { ...place.filterQuery, period }, costNews);
  if (!comparison.data) return <Pending label={label} of={comparison} />;
  const { current, previous_to_date_usd: previous, change_to_date_percent: change } = comparison.data;
  const note =
    change === null ? (
      plural(current.calls, "call")
    ) : change >= CHANGE_PERCENT_MAX ? (
      `${usd(previous)} by this time ${before}`
    ) : (
      <span title={`${usd(previous)} by this time ${before}`}>
        <span class="change">
          <Icon name={change < 0 ? "down" : "up"} />
          <span class="unseen">{change < 0 ? "Down " : "Up "}</span>
          {percent(Math.abs(change) / 100)}
        </span>{" "}
        on this time {before}
      </span>
    );
  const range = period === "day" ? "today" : "month";
  return (
    <Stat label={label} badge={badge} note={note} to={below(place.named(range))}>
      <Cost of={current} />
    </Stat>
  );
}

function PeriodTotal({ of }: { of: Loaded<Breakdown> }): VNode {
  const place = usePlace();
  const label = ["today", "month", "custom"].includes(place.range) ? "Selected period" : RANGES.get(place.range)?.label;
  const leftOut = useLeftOut(place.query, of.data?.total);
  if (!of.data) return <Pending label={label ?? ""} of={of} />;
  const { cost_usd, calls } = of.data.total;
  const note = (
    <>
      {plural(calls, "call")}
      {leftOut > 0 && (
        <>
          {" · "}
          <Link class="underlined" to={place.at("health")}>
            {compact(leftOut)} unpriced
          </Link>
        </>
      )}
    </>
  );
  return (
    <Stat label={label ?? ""} note={note} to={below(place)}>
      <Cost of={{ cost_usd, left_out_calls: leftOut }} />
    </Stat>
  );
}

function Ahead({ of }: { of: Loaded<Forecast> }): VNode {
  const label = "Next 7 days";
  if (!of.data) return <Pending label={label} of={of} />;
  const { total, history_days } = of.data;
  return history_days === 0 ? (
    <Stat label={label} note="Needs a whole day of calls">
      <Money amount={null} />
    </Stat>
  ) : (
    <Stat label={label} note={`Likely ${usd(total.low_usd)} to ${usd(total.high_usd)}`}>
      {usd(total.expected_usd)}
    </Stat>
  );
}

export function Headlines({ period, forecast }: { period: Loaded<Breakdown>; forecast: Loaded<Forecast> }): VNode {
  const live = useStore(connected);
  const badge = <span class={live ? "live on" : "live"}>{live ? "Live" : "Connecting…"}</span>;
  return (
    <div class="stats">
      <SoFar label="Today" period="day" before="yesterday" badge={badge} />
      <SoFar label="This month" period="month" before="last month" />
      <PeriodTotal of={period} />
      <Ahead of={forecast} />
    </div>
  );
}
