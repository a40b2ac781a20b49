import type { VNode } from "preact";
import type { WhatIf } from "../../api/answers.ts";
import { useApi } from "../../api/use-api.ts";
import { SERVICE_TIERS } from "../../choices.ts";
import { count, percent, plural, signedUsd, usd } from "../../format.ts";
import { Text } from "../../parts/columns.tsx";
import { ModelInput, ProviderInput } from "../../parts/model-input.tsx";
import { Ask, asked, Question } from "../../parts/question.tsx";
import { usePlace } from "../../state/router.ts";
import { Archived, Card, Money, NoCalls, Notice, Stat } from "../../ui/blocks.tsx";
import { Table } from "../../ui/table.tsx";

const NAMES = ["target_model", "target_provider", "target_service_tier"];

const LEFT_OUT = [
  ["cache_hits", "served from the cache"],
  ["missing_usage", "without usage"],
  ["other_kind", "of another kind"],
  ["unpriced", "with no price"],
] as const;

function Answer({ answer }: { answer: WhatIf }): VNode {
  const { actual_cost_usd: actual, saving_usd: saving, calls_over_context_window: tooLong } = answer;
  const leftOut = LEFT_OUT.flatMap(([name, why]) => {
    const calls = answer.left_out[name];
    return calls ? `${count(calls)} ${why}` : [];
  });
  return (
    <>
      <Archived before={answer.archived_before} />
      <div class="stats three">
        <Stat label="As they ran" note={plural(answer.calls, "call")}>
          <Money amount={actual} />
        </Stat>
        <Stat
          label={`On ${answer.target.model}`}
          note={`With the same tokens${answer.target.provider ? `, at ${answer.target.provider}` : ""}`}
        >
          <Money amount={answer.what_if_cost_usd} />
        </Stat>
        <Stat
          label={saving < 0 ? "Would cost more by" : "Would save"}
          note={percent(actual ? Math.abs(saving) / actual : null)}
        >
          <Money amount={Math.abs(saving)} />
        </Stat>
      </div>
      {tooLong > 0 && (
        <Notice tone="warning">{plural(tooLong, "call")} would not fit this model's context window.</Notice>
      )}
      <Card title="By the model that ran" note={leftOut.length > 0 && `Calls left out: ${leftOut.join(", ")}.`}>
        <Table
          label="Models"
          rows={answer.by_model}
          empty={<NoCalls />}
          columns={[
            { label: "Model", cell: (row) => <Text value={row.model} /> },
            { label: "Calls", numeric: true, minor: true, cell: (row) => count(row.calls) },
            { label: "As they ran", numeric: true, minor: true, cell: (row) => usd(row.actual_cost_usd) },
            { label: "What if", numeric: true, minor: true, cell: (row) => usd(row.what_if_cost_usd) },
            { label: "Change", numeric: true, cell: (row) => signedUsd(-row.saving_usd) },
          ]}
        />
      </Card>
    </>
  );
}

export function WhatIfPage(): VNode {
  const place = usePlace();
  const question = asked(place, NAMES);
  const answer = useApi<WhatIf>(question.target_model ? "/api/v1/what-if" : null, { ...place.query, ...question });
  return (
    <Question
      title="What if these calls had used another model?"
      note="It prices the same tokens again, and says nothing of the quality of the answers."
      submit="Compare"
      names={NAMES}
      answer={question.target_model ? answer : null}
      show={(one) => <Answer answer={one} />}
    >
      <ModelInput name="target_model" />
      <ProviderInput name="target_provider" />
      <Ask label="Service tier" name="target_service_tier" placeholder="Optional" suggestions={SERVICE_TIERS} />
    </Question>
  );
}
