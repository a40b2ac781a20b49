import type { VNode } from "preact";
import { signedUsd, usd } from "../format.ts";
import type { Place } from "../state/place.ts";
import { Link } from "./link.tsx";

interface End {
  readonly label: string;
  readonly amount: number;
  readonly to: Place;
}

export interface Step {
  readonly label: string;
  readonly hint: string;
  readonly amount: number;
}

/** Bars from one total, through the steps that changed it, to another. It is a list, so its figures are text. */
export function Waterfall({ first, steps, last }: { first: End; steps: readonly Step[]; last: End }): VNode {
  let level = first.amount;
  const moves = steps.map((step) => {
    const from = level;
    level += step.amount;
    return { ...step, from, until: level };
  });
  const levels = [0, first.amount, last.amount, ...moves.map(({ until }) => until)];
  const [low, high] = [Math.min(...levels), Math.max(...levels)];
  const share = (amount: number): string => `${(100 * amount) / (high - low || 1)}%`;
  const track = (kind: string, from: number, until: number): VNode => (
    <span class="track" aria-hidden="true">
      <i class={kind} style={{ left: share(Math.min(from, until) - low), width: share(Math.abs(until - from)) }} />
    </span>
  );
  const end = ({ label, amount, to }: End): VNode => (
    <li class="end">
      <span>
        <Link to={to}>{label}</Link>
      </span>
      {track("spend", 0, amount)}
      <span class="amount">{usd(amount)}</span>
    </li>
  );
  return (
    <ol class="waterfall" aria-label="From the earlier cost to the later one">
      {end(first)}
      {moves.map(({ label, hint, amount, from, until }) => (
        <li key={label} class={amount === 0 ? "muted" : undefined}>
          <span>
            {label} <small class="muted">{hint}</small>
          </span>
          {track(amount > 0 ? "rise" : amount < 0 ? "fall" : "level", from, until)}
          <span class="amount">{signedUsd(amount)}</span>
        </li>
      ))}
      {end(last)}
    </ol>
  );
}
