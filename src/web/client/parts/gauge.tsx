import type { VNode } from "preact";
import type { Budget, RunOut, Standing } from "../api/answers.ts";
import { dayIn } from "../days.ts";
import { shortDay, usd } from "../format.ts";
import { usePlace } from "../state/router.ts";
import { Bar, type Tone } from "../ui/blocks.tsx";
import { Link } from "../ui/link.tsx";
import { costText } from "./cost.tsx";
import { spendUnder } from "./covered.ts";

/** The same steps as the severity of a budget's alerts. */
export const toneOf = ({ percentage }: Pick<Standing, "percentage">): Tone =>
  percentage >= 100 ? "critical" : percentage >= 80 ? "warning" : "info";

export const percentUsed = ({ percentage }: Pick<Standing, "percentage">): string =>
  `${percentage > 0 && percentage < 1 ? "<1" : Math.floor(percentage)}%`;

function Outlook({ budget, runOut }: { budget: Budget; runOut?: RunOut }): VNode {
  const over = budget.spend_usd - budget.effective_limit_usd;
  if (!budget.is_active) return <span>Paused</span>;
  if (over >= 0) return <span class="text-critical">{over > 0 ? `${usd(over)} over` : "Used up"}</span>;
  if (runOut?.runs_out_on) return <span class="text-warning">Runs out {shortDay(runOut.runs_out_on)}</span>;
  if (!budget.resets_at) return <span>Never resets</span>;
  return <span>Resets {shortDay(dayIn(budget.time_zone, new Date(budget.resets_at)))}</span>;
}

export function Gauge({ budget, runOuts }: { budget: Budget; runOuts?: readonly RunOut[] }): VNode {
  const { name, scope, member, percentage, period_start: start, resets_at: end } = budget;
  const to = spendUnder(usePlace(), { scope: { ...scope, ...member }, start, end }, budget.time_zone);
  const figures = `${costText({ cost_usd: budget.spend_usd, left_out_calls: budget.unpriced_calls })} of ${usd(budget.effective_limit_usd)}`;
  return (
    <div class="gauge">
      <div>
        <Link to={to} class="plain clipped">
          {name}
        </Link>
        <strong>{percentUsed(budget)}</strong>
      </div>
      <meter class="unseen" aria-label={name} max={100} value={percentage} aria-valuetext={figures} />
      <Bar share={percentage / 100} tone={budget.is_active ? toneOf(budget) : "neutral"} />
      <div class="muted figures">
        <span>{figures}</span>
        <Outlook budget={budget} runOut={runOuts?.find(({ id }) => id === budget.id)} />
        {budget.each && member?.[budget.each] && <span class="clipped">Fullest: {member[budget.each]}</span>}
      </div>
    </div>
  );
}
