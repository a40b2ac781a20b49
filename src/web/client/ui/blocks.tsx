import type { ComponentChildren, VNode } from "preact";
import type { Loaded } from "../api/use-api.ts";
import { exactUsd, longDay, UNKNOWN, usd } from "../format.ts";
import type { Place } from "../state/place.ts";
import { Button } from "./buttons.tsx";
import { Icon } from "./icon.tsx";
import { Link } from "./link.tsx";

export type Tone = "neutral" | "info" | "good" | "warning" | "critical";

interface Parent {
  children: ComponentChildren;
}

interface CardProps extends Parent {
  title: string;
  note?: ComponentChildren;
  actions?: ComponentChildren;
}

export const Card = ({ title, note, actions, children }: CardProps): VNode => (
  <section class="card" aria-label={title}>
    <header>
      <div>
        <h2>{title}</h2>
        {note && <p class="muted">{note}</p>}
      </div>
      {actions && <div class="actions">{actions}</div>}
    </header>
    {children}
  </section>
);

interface StatProps extends Parent {
  label: string;
  badge?: ComponentChildren;
  note?: ComponentChildren;
  to?: Place;
}

export const Stat = ({ label, badge, note, to, children }: StatProps): VNode => (
  <section class="stat" aria-label={label}>
    <div class="stat-label">
      {label}
      {badge}
    </div>
    <div class="stat-value">{to ? <Link to={to}>{children}</Link> : children}</div>
    <div class="muted">{note}</div>
  </section>
);

export const Badge = ({ tone = "neutral", children }: Parent & { tone?: Tone }): VNode => (
  <span class={`badge ${tone}`}>{children}</span>
);

export const Notice = ({ tone = "info", children }: Parent & { tone?: Tone }): VNode => (
  <div class={`notice ${tone}`} role={tone === "critical" ? "alert" : undefined}>
    {children}
  </div>
);

export const Archived = ({ before }: { before: string | null }): VNode | null =>
  before ? <Notice>Calls from before {longDay(before)} are archived, and are left out here.</Notice> : null;

export const Empty = ({ title, good, children }: Partial<Parent> & { title: string; good?: boolean }): VNode => (
  <div class="empty">
    {good && <Icon name="check" />}
    <strong>{title}</strong>
    {children && <p class="muted">{children}</p>}
  </div>
);

export const NoCalls = (): VNode => <Empty title="No calls match">Try a longer period or fewer filters.</Empty>;

export const Money = ({ amount, places }: { amount: number | null; places?: number }): VNode =>
  amount === null ? <span class="muted">{UNKNOWN}</span> : <span title={exactUsd(amount)}>{usd(amount, places)}</span>;

export const Bar = ({ share, tone = "info" }: { share: number; tone?: Tone }): VNode => (
  <span class={`bar ${tone}`} aria-hidden="true">
    {share > 0 && <span style={{ width: `${Math.min(100, share * 100)}%` }} />}
  </span>
);

export const Facts = ({ facts }: { facts: readonly (readonly [string, ComponentChildren])[] }): VNode => (
  <dl class="facts">
    {facts.map(
      ([name, value]) =>
        value != null && (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ),
    )}
  </dl>
);

interface AsyncProps<Answer> {
  of: Loaded<Answer>;
  children(answer: Answer): ComponentChildren;
}

/** The loading and error states of an answer. If a refresh fails, the last figures stay under the error. */
export function Async<Answer>({ of: { data, error, outdated, reload }, children }: AsyncProps<Answer>): VNode {
  return (
    <>
      {error && (
        <Notice tone="critical">
          <span>{error}</span>
          <Button class="small" onClick={reload}>
            Try again
          </Button>
        </Notice>
      )}
      {data !== undefined && outdated && <div class="outdated unseen" role="progressbar" aria-label="Loading" />}
      {data !== undefined && children(data)}
      {data === undefined && !error && (
        <div class="skeleton" role="progressbar" aria-label="Loading">
          <span />
          <span />
          <span />
        </div>
      )}
    </>
  );
}
