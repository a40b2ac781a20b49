// The drawers of a budget: its members if it has `each`, and otherwise its periods.

import type { ComponentChildren, VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Budget, Member, MemberList, Pagination, PeriodList, Standing } from "../../api/answers.ts";
import { useApi } from "../../api/use-api.ts";
import { dayIn } from "../../days.ts";
import { nounOf } from "../../fields.ts";
import { count, longDay, usd } from "../../format.ts";
import { percentUsed, toneOf } from "../../parts/gauge.tsx";
import { useCaller } from "../../state/session.ts";
import { Async, Badge, Bar, Empty } from "../../ui/blocks.tsx";
import { Button } from "../../ui/buttons.tsx";
import { RaiseMember } from "./raise-member.tsx";
import { useAuthority } from "./scoped-rule.tsx";

const PAGE_SIZE = 50;
const TYPING_MS = 250;

const Row = ({ of, children }: { of: Standing; children: ComponentChildren }): VNode => (
  <li>
    <div>{children}</div>
    <Bar share={of.percentage / 100} tone={toneOf(of)} />
    <div class="amounts">
      <span>
        {usd(of.spend_usd)} of {usd(of.effective_limit_usd)}
      </span>
      <span class="muted">{percentUsed(of)}</span>
    </div>
  </li>
);

/** A drawer's page is not in the address, whose `page` is that of the list behind it. */
function Pages({ of: { page, limit, total }, onTurn }: { of: Pagination; onTurn(page: number): void }): VNode | null {
  if (total <= limit && page === 1) return null;
  const turn = (text: string, to: number): VNode => (
    <button key={text} type="button" class="small" onClick={() => onTurn(to)}>
      {text}
    </button>
  );
  return (
    <div class="pager">
      <span class="muted">
        {count(Math.min(total, (page - 1) * limit + 1))}–{count(Math.min(total, page * limit))} of {count(total)}
      </span>
      {page > 1 && turn("Previous", page - 1)}
      {page * limit < total && turn("Next", page + 1)}
    </div>
  );
}

export function History({ budget }: { budget: Budget }): VNode {
  const [page, setPage] = useState(1);
  const list = useApi<PeriodList>(`/api/v1/budgets/${budget.id}/periods`, { page, limit: PAGE_SIZE });
  return (
    <Async of={list}>
      {({ periods, pagination }) => (
        <>
          {pagination.total === 0 && <Empty title="No spend yet" />}
          <Pages of={pagination} onTurn={setPage} />
          <ul class="standings" aria-label="Periods">
            {periods.map((one) => (
              <Row key={one.period_start} of={one}>
                <span class="subject">
                  {one.period_start
                    ? `From ${longDay(dayIn(budget.time_zone, new Date(one.period_start)))}`
                    : "All time"}
                </span>
              </Row>
            ))}
          </ul>
        </>
      )}
    </Async>
  );
}

export function Members({ budget, each }: { budget: Budget; each: string }): VNode {
  const mayChange = useAuthority();
  const [typed, setTyped] = useState("");
  const [asked, setAsked] = useState({ search: "", page: 1 });
  // The list may be read again, and in another order, while the form is open. So the form is not inside a row.
  const [raising, setRaising] = useState<{ member?: Member }>();
  useEffect(() => {
    const search = typed.trim();
    const timer = setTimeout(
      () => setAsked((last) => (last.search === search ? last : { search, page: 1 })),
      TYPING_MS,
    );
    return () => clearTimeout(timer);
  }, [typed]);
  const list = useApi<MemberList>(`/api/v1/budgets/${budget.id}/members`, {
    ...asked,
    with_own: true,
    limit: PAGE_SIZE,
  });
  const noun = nounOf(each);
  const ownTenant = useCaller().tenant_id;

  const row = (one: Member): VNode => {
    const { member, own_budget: own } = one;
    const tenant = each === "tenant_id" || budget.tenant_id !== null ? undefined : member?.tenant_id;
    const isChangeable =
      mayChange(budget.managed_by) && (!own || (own.managed_by !== "config" && mayChange(own.managed_by)));
    return (
      <Row key={own?.id ?? JSON.stringify(member)} of={one}>
        <span class="subject">
          {member?.[each]}
          {tenant && tenant !== (ownTenant ?? "default") && <span class="muted"> · Tenant {tenant}</span>}
        </span>
        {own && <Badge tone="info">Own limit</Badge>}
        {own && budget.hard_limit && !own.hard_limit && <Badge tone="warning">No hard limit</Badge>}
        {isChangeable && (
          <Button
            class="small"
            label={`${own ? "Change" : "Raise"} the limit of ${member?.[each]}`}
            onClick={() => setRaising({ member: one })}
          >
            {own ? "Change" : "Raise"}
          </Button>
        )}
      </Row>
    );
  };
  return (
    <>
      <p class="muted">
        Each {noun} has {usd(budget.limit_usd)}, unless it has a limit of its own. The fullest come first.
      </p>
      <div class="finder">
        <input
          type="search"
          aria-label="Find a member"
          placeholder="Find a member"
          onInput={(event) => setTyped(event.currentTarget.value)}
        />
        {mayChange(budget.managed_by) && <Button onClick={() => setRaising({})}>Raise by name</Button>}
      </div>
      <Async of={list}>
        {({ members, pagination }) => (
          <>
            {pagination.total === 0 && (
              <Empty title={asked.search ? `No such ${noun} has spent in this period` : "No spend yet"} />
            )}
            <Pages of={pagination} onTurn={(page) => setAsked({ ...asked, page })} />
            <ul class="standings" aria-label="Members">
              {members.map(row)}
            </ul>
          </>
        )}
      </Async>
      {raising && (
        <RaiseMember budget={budget} each={each} member={raising.member} close={() => setRaising(undefined)} />
      )}
    </>
  );
}
