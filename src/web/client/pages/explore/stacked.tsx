import type { VNode } from "preact";
import type { Stack } from "../../api/answers.ts";
import { USAGE } from "../../api/http.ts";
import { useApi } from "../../api/use-api.ts";
import { clockIn } from "../../days.ts";
import { nounOf } from "../../fields.ts";
import { count, longDay, moment, monthName, shortDay, usd } from "../../format.ts";
import { during } from "../../state/drill.ts";
import type { Place } from "../../state/place.ts";
import { usePlace } from "../../state/router.ts";
import { Archived, Async, Card, Empty } from "../../ui/blocks.tsx";
import { type ChartDay, DayChart, type Series } from "../../ui/day-chart.tsx";

const COLOURS: readonly Series[] = ["first", "second", "third", "fourth", "fifth"];
const NAME_LENGTH_MAX = 24;

/** A long name keeps both its ends, since ids differ at either. */
const shortened = (name: string): string =>
  name.length > NAME_LENGTH_MAX ? `${name.slice(0, NAME_LENGTH_MAX / 2)}…${name.slice(1 - NAME_LENGTH_MAX / 2)}` : name;

function labelsOf(interval: Stack["interval"], start: string, zone: string): ChartDay["hour"] {
  if (interval === "hour") return { tick: clockIn(zone, new Date(start)).slice(11, 16), name: moment(start, zone) };
  if (interval === "week") return { tick: shortDay(start), name: `Week of ${longDay(start)}` };
  return interval === "month" ? { tick: start, name: monthName(start) } : undefined;
}

function Chart({ place, by, stack }: { place: Place; by: string; stack: Stack }): VNode {
  const { interval, values, bars } = stack;
  const hasRest = bars.some((bar) => bar.other_usd !== 0);
  const legend = [
    ...values.map((value, at) => [COLOURS[at] ?? "rest", value ? shortened(value) : `No ${nounOf(by)}`] as const),
    ...(hasRest ? [["rest", "All others"] as const] : []),
  ];
  const days = bars.map((bar): ChartDay => {
    const amountAt = (at: number): number => bar.values_usd[at] ?? bar.other_usd;
    return {
      date: bar.start,
      hour: labelsOf(interval, bar.start, place.zone),
      parts: legend.map(([series], at) => [series, amountAt(at)]),
      details: [
        ...legend.map(([, name], at) => [name, usd(amountAt(at))] as const),
        ["Total", usd(bar.cost_usd)],
        ...(bar.unpriced_calls > 0 ? [["Calls with no cost", count(bar.unpriced_calls)] as const] : []),
      ],
      to: during(place, interval, bar.start),
    };
  });
  return <DayChart label={`Cost by ${interval} and ${nounOf(by)}`} days={days} legend={legend} />;
}

/** Cost over time, stacked by a field's dearest values. A bar leads to the same page for its stretch of time. */
export function Stacked({ by }: { by: string }): VNode {
  const place = usePlace();
  const stack = useApi<Stack>(`${USAGE}/stacked`, { ...place.query, group_by: by, limit: COLOURS.length });
  return (
    <Card title="Over time">
      <div class="chart-room">
        <Async of={stack}>
          {(answer) => (
            <>
              <Archived before={answer.archived_before} />
              {answer.values.length === 0 ? (
                <Empty title="No spend to draw" />
              ) : (
                <Chart place={place} by={by} stack={answer} />
              )}
            </>
          )}
        </Async>
      </div>
    </Card>
  );
}
