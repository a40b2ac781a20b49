import type { VNode } from "preact";
import type { SpendExplanation } from "../../api/answers.ts";
import { USAGE } from "../../api/http.ts";
import { useApi } from "../../api/use-api.ts";
import { labelOf } from "../../fields.ts";
import { shortDay, signedUsd } from "../../format.ts";
import { GroupLink, inLine } from "../../parts/columns.tsx";
import type { Place } from "../../state/place.ts";
import { usePlace } from "../../state/router.ts";
import { Async, Card, NoCalls, Notice } from "../../ui/blocks.tsx";
import { Link } from "../../ui/link.tsx";
import { Table } from "../../ui/table.tsx";
import { Waterfall } from "../../ui/waterfall.tsx";
import { AgainstPicker, againstQuery, datesOf, lastWeek, NeedsPeriod } from "./against.tsx";

type Effect = keyof SpendExplanation["effects"];
type Contributor = SpendExplanation["contributors"][number];

const EFFECTS: Readonly<Record<Effect, { label: string; hint: string }>> = {
  volume: { label: "Volume", hint: "More or fewer calls" },
  model_mix: { label: "Model mix", hint: "Calls moved between models" },
  tokens_per_call: { label: "Tokens per call", hint: "Longer or shorter calls" },
  cache: { label: "Cache", hint: "More or less input was cached" },
  price: { label: "Price", hint: "The same tokens at another price" },
};

const CONTRIBUTORS_SHOWN_MAX = 15;

/** An owner's calls in the later period, or in the earlier one if there are none later. */
function callsOf(
  place: Place,
  answer: SpendExplanation,
  { field, value, filter }: SpendExplanation["causes"][number] | Contributor,
): Place {
  const owner = answer.contributors.find((one) => one.field === field && one.value === value);
  const { cost_usd } = owner ?? answer.period;
  const { from, to } = cost_usd === 0 ? answer.against : answer.period;
  return place.narrowed(filter).during(from, to).at("calls");
}

function Story({ answer }: { answer: SpendExplanation }): VNode {
  const place = usePlace();
  const { period, against, causes, other_usd } = answer;
  const end = (label: string, { from, to, cost_usd }: SpendExplanation["period"]) => ({
    label,
    amount: cost_usd,
    to: place.during(from, to).at("calls"),
  });
  return (
    <>
      <p class="verdict">{answer.summary}</p>
      {causes.length > 0 && (
        <ol class="causes" aria-label="Causes">
          {causes.map((cause, index) => (
            <li key={cause.sentence}>
              {cause.sentence}{" "}
              <Link to={callsOf(place, answer, cause)} label={`See the calls of cause ${index + 1}`}>
                See the calls
              </Link>
            </li>
          ))}
        </ol>
      )}
      {causes.length > 0 && Math.abs(other_usd) >= 0.005 && (
        <p class="muted">Smaller changes come to {signedUsd(other_usd)}.</p>
      )}
      <Waterfall
        first={end("Earlier period", against)}
        steps={(Object.keys(EFFECTS) as Effect[]).map((effect) => ({
          ...EFFECTS[effect],
          amount: answer.effects[effect],
        }))}
        last={end("This period", period)}
      />
    </>
  );
}

function Contributors({ answer }: { answer: SpendExplanation }): VNode {
  const place = usePlace();
  const rows = answer.contributors.slice(0, CONTRIBUTORS_SHOWN_MAX);
  const money = inLine(rows.flatMap((row) => [row.cost_usd, row.against_cost_usd]));
  const isShared = (row: Contributor): boolean => Math.abs(row.other_causes_usd) >= 0.005;
  return (
    <Card
      title="Who contributed"
      note={`Several rows may name the same calls, so they do not add up.${rows.some(isShared) ? " A change marked * leaves out what the other causes did to the same calls." : ""}`}
    >
      <Table<Contributor>
        label="Contributors"
        rows={rows}
        columns={[
          { label: "By", cell: (row) => labelOf(row.field) },
          {
            label: "Who",
            cell: (row) => <GroupLink field={row.field} value={row.value} to={callsOf(place, answer, row)} />,
          },
          { label: "Mainly", minor: true, cell: (row) => (row.effect ? EFFECTS[row.effect].label : "–") },
          { label: "Began", minor: true, cell: (row) => (row.began_on ? shortDay(row.began_on) : "–") },
          { label: "Earlier", numeric: true, minor: true, cell: (row) => money(row.against_cost_usd) },
          { label: "Cost", numeric: true, minor: true, cell: (row) => money(row.cost_usd) },
          { label: "Change", numeric: true, cell: (row) => (isShared(row) ? "* " : "") + signedUsd(row.change_usd) },
        ]}
      />
    </Card>
  );
}

export function WhyPage(): VNode {
  const place = usePlace();
  const hasStart = place.period.from !== undefined;
  const explained = useApi<SpendExplanation>(hasStart ? `${USAGE}/explain` : null, {
    ...place.query,
    ...againstQuery(place),
  });
  const answer = explained.data;
  return (
    <>
      <div class="toolbar">
        <AgainstPicker />
        <Link to={lastWeek(place).at("why")}>Last week against the week before</Link>
      </div>
      <Card
        title="Why did it change?"
        note={answer && `${datesOf(answer.period, place.zone)}, against ${datesOf(answer.against, place.zone)}`}
      >
        {hasStart ? (
          <Async of={explained}>
            {(found) => (
              <>
                {found.period.calls + found.against.calls === 0 ? <NoCalls /> : <Story answer={found} />}
                {found.notes.length > 0 && (
                  <Notice tone="warning">
                    <ul class="caveats" aria-label="Notes">
                      {found.notes.map(({ kind, message }) => (
                        <li key={kind}>{message}</li>
                      ))}
                    </ul>
                  </Notice>
                )}
              </>
            )}
          </Async>
        ) : (
          <NeedsPeriod />
        )}
      </Card>
      {answer && answer.contributors.length > 0 && <Contributors answer={answer} />}
    </>
  );
}
