import type { VNode } from "preact";
import type { Limit, LimitList } from "../../api/answers.ts";
import { useApi } from "../../api/use-api.ts";
import { count } from "../../format.ts";
import { usePlace } from "../../state/router.ts";
import { Async, Badge, Card, Empty, Notice } from "../../ui/blocks.tsx";
import { Input } from "../../ui/form.tsx";
import { Pager } from "../../ui/table.tsx";
import { Effects } from "./effects.tsx";
import { usePlatformRules } from "./platform-rules.tsx";
import { coverage, NewRule, RuleActions, type RuleKind } from "./scoped-rule.tsx";

const CAPS = [
  ["requests_per_minute", "Requests a minute"],
  ["tokens_per_minute", "Tokens a minute"],
  ["max_input_tokens", "Input tokens a request"],
  ["max_output_tokens", "Output tokens a request"],
  ["max_total_tokens", "Tokens a request"],
] as const;

const LIMIT: RuleKind<Limit> = {
  noun: "limit",
  path: "/costs/limits",
  fields: (limit) =>
    CAPS.map(([name, label]) => (
      <Input key={name} label={label} name={name} type="number" initial={limit?.[name]} placeholder="No limit" />
    )),
  read: (entries) => Object.fromEntries(CAPS.map(([name]) => [name, entries.number(name)])),
};

const capsOf = (limit: Pick<Limit, (typeof CAPS)[number][0]>): string =>
  CAPS.flatMap(([name, label]) => (limit[name] === null ? [] : `${count(limit[name])} ${label.toLowerCase()}`)).join(
    ", ",
  );

export function LimitsPage(): VNode {
  const place = usePlace();
  const list = useApi<LimitList>(LIMIT.path, { ...place.tenant, page: place.page });
  const platform = usePlatformRules();
  const above = place.page === 1 ? (platform.data?.limits ?? []) : [];
  return (
    <Card
      title="Token and rate limits"
      note="They apply to the calls that an app checks first."
      actions={<NewRule kind={LIMIT} />}
    >
      {platform.error && <Notice tone="critical">The platform's limits could not be read. {platform.error}</Notice>}
      <Async of={list}>
        {({ limits, pagination }) => (
          <>
            {limits.length + above.length === 0 ? (
              platform.isSettled && (
                <Empty title="No limits yet">
                  A limit caps the size of one request, or how many go out in a minute.
                </Empty>
              )
            ) : (
              <ul class="feed">
                {above.map((limit) => (
                  <li key={limit.id}>
                    <div>
                      <strong>{limit.name}</strong>
                      <p>At most {capsOf(limit)}</p>
                      <p class="muted">{coverage(limit)}</p>
                    </div>
                    <Badge>Set by the platform</Badge>
                  </li>
                ))}
                {limits.map((limit) => (
                  <li key={limit.id}>
                    <div>
                      <strong>{limit.name}</strong> {!limit.is_active && <Badge>Paused</Badge>}
                      <p>At most {capsOf(limit)}</p>
                      <p class="muted">{coverage(limit)}</p>
                      <Effects of={limit.effects} />
                    </div>
                    <div class="actions">
                      <RuleActions kind={LIMIT} rule={limit} />
                    </div>
                  </li>
                ))}
              </ul>
            )}
            <Pager of={pagination} />
          </>
        )}
      </Async>
    </Card>
  );
}
