import type { VNode } from "preact";
import type { Call, CallPrice } from "../../api/answers.ts";
import { USAGE } from "../../api/http.ts";
import { useApi } from "../../api/use-api.ts";
import { FIELDS, labelOf, valueIn } from "../../fields.ts";
import { count, duration, exactUsd, moment } from "../../format.ts";
import { PriceLines } from "../../parts/price-lines.tsx";
import { closeCall, usePlace } from "../../state/router.ts";
import { Async, Badge, Facts, Notice } from "../../ui/blocks.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { Link } from "../../ui/link.tsx";
import { CorrectCalls } from "../sources/correct.tsx";

const optional = <Value,>(value: Value | null, show: (value: Value) => string): string | null =>
  value === null ? null : show(value);

function PriceOf({ price }: { price: CallPrice }): VNode {
  const { zone } = usePlace();
  return (
    <>
      <p>{price.summary}</p>
      {price.lines.length > 0 && <PriceLines lines={price.lines} cost={price.cost_usd} />}
      <Facts
        facts={[
          ["Markup, on top of the cost", optional(price.markup_usd, exactUsd)],
          ["Saved by the provider's cache", optional(price.cache_savings_usd, exactUsd)],
        ]}
      />
      {price.repriced_cost_usd !== price.cost_usd && (
        <Notice>
          Prices have changed since. Re-priced, this call's cost would be {exactUsd(price.repriced_cost_usd)}.
        </Notice>
      )}
      {price.history_trimmed && <p class="muted">The record of older re-pricings has been deleted by retention.</p>}
      {price.history.map(({ at, actor, reason, old_cost_usd, new_cost_usd }) => (
        <p key={at} class="muted">
          Re-priced from {exactUsd(old_cost_usd)} to {exactUsd(new_cost_usd)} by {actor}, {moment(at, zone)}: {reason}
        </p>
      ))}
    </>
  );
}

function Details({ call }: { call: Call }): VNode {
  const place = usePlace();
  const values = [
    ...["tenant_id", ...FIELDS].map((field) => [field, valueIn(call, field)] as const),
    ...Object.entries(call.tags).map(([key, value]) => [`tag.${key}`, value] as const),
  ];
  const others = (field: string, value: string): VNode => (
    <Link
      to={place
        .unfiltered()
        .narrowed({ [field]: value })
        .at("calls")}
    >
      {value}
    </Link>
  );
  return (
    <>
      <h3>Usage</h3>
      <Facts
        facts={[
          ["Input tokens", count(call.prompt_tokens)],
          ["… read from the cache", optional(call.cache_read_tokens, count)],
          ["… written to the cache", optional(call.cache_write_tokens, count)],
          ["Output tokens", count(call.completion_tokens)],
          ["… spent on reasoning", optional(call.reasoning_tokens, count)],
          ["Latency", optional(call.latency_ms, duration)],
          ["First token after", optional(call.first_token_ms, duration)],
        ]}
      />
      <h3>Owners and details</h3>
      <Facts
        facts={[
          ...values.map(([field, value]) => [labelOf(field), value === null ? null : others(field, value)] as const),
          ["Span", call.span_id],
        ]}
      />
    </>
  );
}

export function CallDrawer({ id }: { id: string }): VNode {
  const place = usePlace();
  const path = `${USAGE}/events/${encodeURIComponent(id)}`;
  const call = useApi<Call>(path, place.tenant);
  const price = useApi<CallPrice>(`${path}/price`, place.tenant);
  return (
    <Dialog title="Call" drawer onClose={closeCall}>
      <Async of={call}>
        {(one) => (
          <>
            <div>
              <div class="stat-value">{one.cost_usd === null ? "Cost unknown" : exactUsd(one.cost_usd)}</div>
              <p class="muted">
                {one.model ?? "No model"} · {moment(one.created_at, place.zone, true)}{" "}
                {one.usage === "estimated" && <Badge tone="warning">Estimated</Badge>}{" "}
                {one.status === "error" && <Badge tone="critical">Failed</Badge>}
              </p>
            </div>
            <h3>Price</h3>
            <Async of={price}>{(answer) => <PriceOf price={answer} />}</Async>
            <Details call={one} />
            <div class="actions">
              <CorrectCalls query={place.tenant} id={one.id} />
            </div>
          </>
        )}
      </Async>
    </Dialog>
  );
}
