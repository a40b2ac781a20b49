import type { VNode } from "preact";
import { leftOutCalls } from "../../../../model/unpriced.ts";
import type { Breakdown, Group, Source, SourceList } from "../../api/answers.ts";
import { USAGE } from "../../api/http.ts";
import { useApi, useEvery } from "../../api/use-api.ts";
import { count, moment, plural, usd } from "../../format.ts";
import { AllClear } from "../../parts/all-clear.tsx";
import { Text } from "../../parts/columns.tsx";
import { Cost } from "../../parts/cost.tsx";
import type { Place } from "../../state/place.ts";
import { usePlace } from "../../state/router.ts";
import { useCaller } from "../../state/session.ts";
import { Archived, Async, Badge, Card, Empty, Notice } from "../../ui/blocks.tsx";
import { Link } from "../../ui/link.tsx";
import { Pager, pageOf, Table } from "../../ui/table.tsx";
import { StopSource, sourceName } from "./correct.tsx";

type Finding = Source["findings"][number];

const REFRESH_MS = 15_000;
const FINDINGS_SHOWN_MAX = 100;

const TITLES: Readonly<Record<Finding["kind"], string>> = {
  unread_usage: "Usage that was not read",
  possible_duplicates: "Calls that may be billed twice",
  no_cache_counts: "No cache counts",
  price_assumed: "A price that was assumed",
  placeholder_owner: "A filler in place of an owner",
  missing_events: "Spans without their log events",
};

const callsOf = (place: Place, { service, scope }: Source): Place => place.narrowed({ service, scope }).at("calls");

const isOf = (source: Source, { service, scope }: Group): boolean =>
  service === source.service && (scope ?? "") === source.scope;

interface EntryProps {
  source: Source;
  finding: Finding;
  /** The calls with a finding, by source and by the list of kinds that each has. */
  doubted: Breakdown["rows"];
}

function FindingEntry({ source, finding, doubted }: EntryProps): VNode {
  const place = usePlace();
  const { isAdmin } = useCaller();
  const { kind, calls, unbooked_calls, cost_usd, attributes, fix, rule } = finding;
  const [advice, ...toPaste] = fix.split("\n");
  const name = `${TITLES[kind]}: ${sourceName(source)}`;
  const lists = doubted
    .filter((row) => isOf(source, row))
    .flatMap(({ findings }) => (findings?.split(",").includes(kind) ? findings : []));
  return (
    <li>
      <div>
        <strong>{name}</strong>{" "}
        <span class="muted">
          · {plural(calls, "call")}
          {unbooked_calls > 0 && ` (${count(unbooked_calls)} not booked)`},{" "}
          {cost_usd === null ? "cost unknown" : usd(cost_usd)}
        </span>
        {attributes.length > 0 && <p class="muted">Attributes: {attributes.join(", ")}</p>}
        <p>{advice}</p>
        {toPaste.length > 0 && <pre>{toPaste.join("\n")}</pre>}
      </div>
      <div class="actions">
        {rule && isAdmin && <StopSource source={source} />}
        {lists.length > 0 && (
          <Link
            class="button quiet small"
            label={`View calls: ${name}`}
            to={callsOf(place, source).with({ findings: lists })}
          >
            View calls
          </Link>
        )}
      </div>
    </li>
  );
}

function Findings({ sources }: SourceList): VNode {
  const findings = sources.flatMap((source) => source.findings.map((finding) => ({ source, finding })));
  const query = { ...usePlace().adding("not_null", "findings").query, group_by: "service,scope,findings" };
  const doubted = useApi<Breakdown>(findings.length > 0 ? `${USAGE}/breakdown` : null, query);
  useEvery(doubted, REFRESH_MS);
  const shown = findings.slice(0, FINDINGS_SHOWN_MAX);
  const note = "Where the books may be wrong, with the dollars at stake.";
  return (
    <Card
      title="Findings"
      note={shown.length < findings.length ? `The first ${shown.length} of ${count(findings.length)}.` : note}
    >
      {findings.length > 0 ? (
        <ul class="feed">
          {shown.map((one) => (
            <FindingEntry
              key={JSON.stringify([one.source.service, one.source.scope, one.finding.kind])}
              {...one}
              doubted={doubted.data?.rows ?? []}
            />
          ))}
        </ul>
      ) : sources.some(({ calls }) => calls > 0) ? (
        <AllClear title="No findings" />
      ) : (
        <Empty title="Spans arrive, but none is a model call">
          Check that the app's model client is traced, and that no filter on the way drops its usage.
        </Empty>
      )}
    </Card>
  );
}

function SourceTable({ sources }: SourceList): VNode {
  const place = usePlace();
  const { isAdmin } = useCaller();
  const [rows, pagination] = pageOf(sources, place.page);
  const totals = useApi<Breakdown>(`${USAGE}/breakdown`, { ...place.query, group_by: "service,scope" });
  useEvery(totals, REFRESH_MS);
  const leftOutOf = (source: Source): number => {
    const total = totals.data?.rows.find((row) => isOf(source, row));
    return total ? leftOutCalls(total) : 0;
  };
  const calls = (one: Source): VNode | string =>
    one.calls > 0 ? <Link to={callsOf(place, one)}>{count(one.calls)}</Link> : "0";
  return (
    <Card title="Services and tracers">
      <Async of={totals}>
        {() => (
          <Table<Source>
            label="Sources"
            rows={rows}
            columns={[
              {
                label: "Service",
                cell: (one) => (
                  <>
                    <Text value={one.service} />
                    <small class="phone-only">
                      <Text value={one.scope} />
                    </small>
                  </>
                ),
              },
              { label: "Tracer", minor: "on a phone only", cell: (one) => <Text value={one.scope} /> },
              {
                label: "Findings",
                minor: true,
                cell: ({ findings }) =>
                  findings.length > 0 ? <Badge tone="warning">{plural(findings.length, "finding")}</Badge> : "–",
              },
              { label: "Last seen", minor: true, cell: (one) => moment(one.last_seen, place.zone) },
              { label: "Spans", numeric: true, minor: true, cell: (one) => count(one.spans) },
              { label: "Calls", numeric: true, cell: calls },
              {
                label: "Cost",
                numeric: true,
                cell: (one) => <Cost of={{ cost_usd: one.cost_usd, left_out_calls: leftOutOf(one) }} />,
              },
              isAdmin && {
                label: "",
                minor: true,
                cell: (one) => one.calls > 0 && <StopSource key={sourceName(one)} source={one} quiet />,
              },
            ]}
          />
        )}
      </Async>
      <Pager of={pagination} />
    </Card>
  );
}

export function SourcesPage(): VNode {
  const list = useApi<SourceList>("/api/v1/sources", usePlace().query);
  useEvery(list, REFRESH_MS);
  return (
    <Async of={list}>
      {(answer) =>
        answer.sources.length === 0 ? (
          <Card title="Services and tracers">
            <Empty title="No spans in this period">
              Try a longer period, or check the exporter's endpoint and key.
            </Empty>
          </Card>
        ) : (
          <>
            <Archived before={answer.archived_before} />
            {answer.truncated && <Notice>There are more sources than these. Choose a tenant or a service.</Notice>}
            <Findings {...answer} />
            <SourceTable {...answer} />
          </>
        )
      }
    </Async>
  );
}
