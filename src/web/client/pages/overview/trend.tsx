import type { VNode } from "preact";
import { isCostUnknown } from "../../../../model/unpriced.ts";
import type { DailyCosts, Forecast, ForecastDay, TrendDay } from "../../api/answers.ts";
import { USAGE } from "../../api/http.ts";
import { costNews } from "../../api/live.ts";
import { useApi } from "../../api/use-api.ts";
import { daysBetween } from "../../days.ts";
import { count, usd } from "../../format.ts";
import { drillInto } from "../../state/drill.ts";
import type { Place } from "../../state/place.ts";
import { usePlace } from "../../state/router.ts";
import { Archived, Async, Card, Empty } from "../../ui/blocks.tsx";
import { type ChartDay, DayChart } from "../../ui/day-chart.tsx";
import { DAYS_MAX, isByHour, PeriodChart } from "./period-chart.tsx";

/** A chart of all time has at least this many days, and a forecast is drawn beside no fewer. */
const WEEK_DAYS = 7;

function spentDay(place: Place, day: TrendDay, today?: ForecastDay): ChartDay {
  const rest = today?.date === day.date ? Math.max(0, today.expected_usd - day.cost_usd) : 0;
  const details: [string, string][] = [
    ["Spend", usd(isCostUnknown(day) ? null : day.cost_usd)],
    ["Calls", count(day.calls)],
  ];
  if (day.unpriced_calls > 0) details.push(["Calls with no cost", count(day.unpriced_calls)]);
  if (day.anomaly) details.push(["Anomaly: expected", usd(day.expected_usd)]);
  if (rest > 0) details.push(["Forecast for the day", usd(day.cost_usd + rest)]);
  return {
    date: day.date,
    parts: [
      [day.anomaly ? "anomaly" : "spend", day.cost_usd],
      ["forecast", rest],
    ],
    details,
    to: day.anomaly
      ? place.during(day.date, day.date).at("why", { against: "week" })
      : drillInto(place, "day", day.date),
  };
}

const forecastDay = ({ date, expected_usd, low_usd, high_usd }: ForecastDay): ChartDay => ({
  date,
  parts: [["forecast", expected_usd]],
  interval: [low_usd, high_usd],
  details: [
    ["Forecast", usd(expected_usd)],
    ["Likely", `${usd(low_usd)} to ${usd(high_usd)}`],
  ],
});

function RecentDays({ forecast }: { forecast?: Forecast }): VNode {
  const place = usePlace();
  const { from, to = place.today } = place.days;
  const wanted = from ? daysBetween(from, place.today) + 1 : DAYS_MAX;
  const query = { ...place.filterQuery, days: Math.min(DAYS_MAX, Math.max(1, wanted)) };
  const trend = useApi<DailyCosts>(`${USAGE}/trends`, query, costNews);
  const ahead = to >= place.today && wanted >= WEEK_DAYS && forecast?.history_days ? forecast : undefined;
  return (
    <Card
      title="Daily spend"
      note={!from && trend.data?.days[0]?.calls ? `The chart reaches back ${DAYS_MAX} days.` : null}
    >
      <Async of={trend}>
        {({ days, archived_before }) => {
          const first = from ? 0 : days.findIndex((day) => day.calls > 0);
          const shown = days
            .slice(Math.max(0, Math.min(first, days.length - WEEK_DAYS)))
            .filter((day) => day.date <= to);
          if (!shown.some((day) => day.calls > 0)) return <Empty title="No spend on these days" />;
          return (
            <>
              <Archived before={archived_before} />
              <DayChart
                label="Spend by day"
                days={[
                  ...shown.map((day) => spentDay(place, day, ahead?.today)),
                  ...(ahead?.forecast ?? []).map(forecastDay),
                ]}
                legend={[
                  ["spend", "Spend"],
                  ["anomaly", "Anomaly: open it to see why"],
                  ...(ahead ? [["forecast", `Forecast, with its ${ahead.confidence * 100}% interval`] as const] : []),
                ]}
              />
            </>
          );
        }}
      </Async>
    </Card>
  );
}

/** Anomalies and the forecast are known for whole days of the last year. Any other period is drawn without them. */
export function Trend({ forecast }: { forecast?: Forecast }): VNode {
  const { days, period, today } = usePlace();
  const { from, to = today } = days;
  const isWholeDays = period.from === days.from && period.to === days.to;
  const isRecent = !from || (isWholeDays && daysBetween(from, today) < DAYS_MAX && !isByHour(from, to));
  return isRecent ? <RecentDays forecast={forecast} /> : <PeriodChart from={from} to={to} />;
}
