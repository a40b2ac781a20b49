import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { axisUsd, longDay, shortDay, weekday } from "../format.ts";
import type { Place } from "../state/place.ts";
import { go } from "../state/router.ts";

export type Series =
  | "spend"
  | "anomaly"
  | "forecast"
  | "cache"
  | "cascade"
  | "compression"
  | "first"
  | "second"
  | "third"
  | "fourth"
  | "fifth"
  | "rest";

export interface ChartDay {
  readonly date: string;
  /** For a bar that is not a day: its label on the axis, and its full name. */
  readonly hour?: { readonly tick: string; readonly name: string };
  /** Stacked from zero: upwards, or downwards where negative. */
  readonly parts: readonly (readonly [Series, number])[];
  readonly interval?: readonly [low: number, high: number];
  readonly details: readonly (readonly [label: string, value: string])[];
  readonly to?: Place;
}

interface ChartProps {
  label: string;
  days: readonly ChartDay[];
  legend: readonly (readonly [Series, string])[];
}

const HEIGHT = 240;
const MARGIN = { top: 14, bottom: 26 };
const CHARACTER_WIDTH = 7;
const DAY_LABEL_WIDTH = 72;
const BAR_WIDTH_MAX = 44;

/** About four round steps that cover the amounts. */
function ticksOver(low: number, high: number): number[] {
  const rough = (high - low || 1) / 4;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = ([1, 2, 2.5, 5].find((factor) => factor * power >= rough) ?? 10) * power;
  const first = Math.floor(low / step);
  const last = Math.max(first + 1, Math.ceil(high / step));
  return Array.from({ length: last - first + 1 }, (_, index) => Number(((first + index) * step).toPrecision(6)));
}

function stack({ parts }: ChartDay): { series: Series; low: number; high: number }[] {
  let [floor, top] = [0, 0];
  return parts.map(([series, amount]) => {
    const low = amount < 0 ? floor + amount : top;
    [floor, top] = amount < 0 ? [low, top] : [floor, top + amount];
    return { series, low, high: low + Math.abs(amount) };
  });
}

/** Dollars by day. To a keyboard or a screen reader it is a slider over the days. */
export function DayChart({ label, days, legend }: ChartProps): VNode {
  const frame = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(0);
  const [active, setActive] = useState<number | null>(null);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setWidth(entry?.contentRect.width ?? 0));
    if (frame.current) observer.observe(frame.current);
    return () => observer.disconnect();
  }, []);

  const amounts = days.flatMap((day) => [
    ...stack(day).flatMap(({ low, high }) => [low, high]),
    ...(day.interval ?? []),
  ]);
  const ticks = ticksOver(Math.min(0, ...amounts), Math.max(0, ...amounts));
  const [bottom, top] = [ticks[0] ?? 0, ticks.at(-1) ?? 1];
  const left = Math.max(...ticks.map((tick) => axisUsd(tick).length)) * CHARACTER_WIDTH + 12;
  const slot = Math.max(0, width - left) / days.length;
  const barWidth = Math.min(BAR_WIDTH_MAX, slot * 0.7);
  const x = (index: number): number => left + slot * (index + 0.5);
  const y = (amount: number): number =>
    MARGIN.top + ((top - amount) / (top - bottom)) * (HEIGHT - MARGIN.top - MARGIN.bottom);
  const labelEvery = Math.ceil(DAY_LABEL_WIDTH / (slot || 1));

  const last = days.length - 1;
  const lastReal = Math.max(
    0,
    days.findLastIndex((day) => day.to),
  );
  const clamp = (index: number): number => Math.max(0, Math.min(last, index));
  const index = clamp(active ?? lastReal);
  const day = days[index];
  const under = (event: MouseEvent): number =>
    clamp(Math.floor((event.clientX - (frame.current?.getBoundingClientRect().left ?? 0) - left) / slot));
  const open = (at: number): void => {
    const to = days[at]?.to;
    if (to) go(to);
  };
  const press = (event: KeyboardEvent): void => {
    const moves: Record<string, number> = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: last };
    const next = moves[event.key];
    if (event.key === "Enter") open(index);
    if (next === undefined) return;
    event.preventDefault();
    setActive(clamp(next));
  };

  return (
    <figure class="chart">
      <div
        ref={frame}
        class={day?.to ? "plot clickable" : "plot"}
        role="slider"
        tabIndex={0}
        aria-label={label}
        aria-valuemin={0}
        aria-valuemax={last}
        aria-valuenow={index}
        aria-valuetext={
          day && `${day.hour?.name ?? longDay(day.date)}: ${day.details.map((detail) => detail.join(" ")).join(", ")}`
        }
        onKeyDown={press}
        onFocus={() => setActive(index)}
        onBlur={() => setActive(null)}
        onPointerMove={(event) => setActive(under(event))}
        onPointerLeave={(event) => event.pointerType === "mouse" && setActive(null)}
        // A finger cannot hover, so its first tap on a day shows the figures, and its second opens the day.
        onPointerUp={(event) =>
          event.button === 0 && active === under(event) ? open(active) : setActive(under(event))
        }
        onMouseDown={(event) => event.preventDefault()}
      >
        {width > 0 && (
          <svg width={width} height={HEIGHT} aria-hidden="true">
            {active !== null && (
              <rect class="cursor" x={x(index) - slot / 2} y={y(top)} width={slot} height={y(bottom) - y(top)} />
            )}
            {ticks.map((tick) => (
              <g key={tick}>
                <line class={tick === 0 ? "zero" : "grid"} x1={left} x2={width} y1={y(tick)} y2={y(tick)} />
                <text x={left - 8} y={y(tick) + 4} text-anchor="end">
                  {axisUsd(tick)}
                </text>
              </g>
            ))}
            {days.map((one, at) => (
              <g key={one.date} transform={`translate(${x(at)})`}>
                {stack(one).map(({ series, low, high }) => (
                  <g key={series} class={series}>
                    <rect x={-barWidth / 2} y={y(high)} width={barWidth} height={y(low) - y(high)} rx={2} />
                    {series === "anomaly" && <path transform={`translate(0 ${y(high) - 4})`} d="M0 0l-4-7h8z" />}
                  </g>
                ))}
                {one.interval && (
                  <path class="interval" d={`M-3 ${y(one.interval[0])}h6h-3V${y(one.interval[1])}h-3h6`} />
                )}
                {at % labelEvery === 0 && x(at) < width - 18 && (
                  <text y={HEIGHT - 6} text-anchor="middle">
                    {one.hour?.tick ?? shortDay(one.date)}
                  </text>
                )}
              </g>
            ))}
          </svg>
        )}
        {active !== null && day && (
          <div
            class="tooltip"
            style={x(index) > width / 2 ? { right: `${width - x(index) + 14}px` } : { left: `${x(index) + 14}px` }}
          >
            <strong>{day.hour?.name ?? `${weekday(day.date)}, ${longDay(day.date)}`}</strong>
            {day.details.map(([name, value], line) => (
              <div key={line}>
                <span class="muted">{name}</span>
                {value}
              </div>
            ))}
          </div>
        )}
      </div>
      <figcaption>
        {legend.map(([series, name]) => (
          <span key={series}>
            <i class={series} />
            {name}
          </span>
        ))}
      </figcaption>
    </figure>
  );
}
