import type { VNode } from "preact";
import type { Breakdown } from "../../api/answers.ts";
import { USAGE } from "../../api/http.ts";
import { costNews } from "../../api/live.ts";
import { useApi } from "../../api/use-api.ts";
import { addDays, clockIn, daysBetween, hoursOf, isDay, onClocks } from "../../days.ts";
import { valueIn } from "../../fields.ts";
import { count, moment } from "../../format.ts";
import { costText } from "../../parts/cost.tsx";
import { drillInto } from "../../state/drill.ts";
import type { Place } from "../../state/place.ts";
import { usePlace } from "../../state/router.ts";
import { Archived, Async, Card, Empty } from "../../ui/blocks.tsx";
import { type ChartDay, DayChart } from "../../ui/day-chart.tsx";

export const DAYS_MAX = 365;

export const isByHour = (from: string, to: string): boolean => daysBetween(from, to) < 2;

/** The hours of those days that the period touches. */
function hoursIn({ zone, period }: Place, from: string, to: string): string[] {
  const first = onClocks(zone, period.from ?? from).slice(0, 13);
  const last = period.to && !isDay(period.to) ? onClocks(zone, period.to) : `${to}T24`;
  return hoursOf(zone, from, to).filter((hour) => onClocks(zone, hour) >= first && onClocks(zone, hour) <= last);
}

/** The period's spend by hour, or by day if it is longer than two. `from` and `to` are its first and last days. */
export function PeriodChart({ from, to }: { from: string; to: string }): VNode {
  const place = usePlace();
  const by = isByHour(from, to) ? "hour" : "day";
  const query = { ...place.query, group_by: by, order: "desc", limit: DAYS_MAX };
  const spend = useApi<Breakdown>(`${USAGE}/breakdown`, query, costNews);
  const days = daysBetween(from, to) + 1;
  const bars = ({ rows }: Breakdown): ChartDay[] => {
    const found = new Map(rows.map((row) => [valueIn(row, by), row]));
    const length = Math.min(DAYS_MAX, days);
    const starts =
      by === "hour" ? hoursIn(place, from, to) : Array.from({ length }, (_, index) => addDays(to, index + 1 - length));
    return starts.map((start) => {
      const row = found.get(start);
      return {
        date: start,
        hour:
          by === "hour"
            ? { tick: clockIn(place.zone, new Date(start)).slice(11, 16), name: moment(start, place.zone) }
            : undefined,
        parts: [["spend", row?.cost_usd ?? 0]],
        details: [
          ["Spend", costText(row ?? { cost_usd: 0, left_out_calls: 0 })],
          ["Calls", count(row?.calls ?? 0)],
        ],
        to: drillInto(place, by, start),
      };
    });
  };
  return (
    <Card
      title={by === "hour" ? "Hourly spend" : "Daily spend"}
      note={days > DAYS_MAX && `The chart has the period's last ${DAYS_MAX} days.`}
    >
      <Async of={spend}>
        {(answer) => (
          <>
            <Archived before={answer.archived_before} />
            {answer.total.calls === 0 ? (
              <Empty title="No spend in this period" />
            ) : (
              <DayChart label={`Spend by ${by}`} days={bars(answer)} legend={[["spend", "Spend"]]} />
            )}
          </>
        )}
      </Async>
    </Card>
  );
}
