import type { VNode } from "preact";
import type { Estimate } from "../../api/answers.ts";
import { useApi } from "../../api/use-api.ts";
import { plural, usd } from "../../format.ts";
import { ModelInput, ProviderInput } from "../../parts/model-input.tsx";
import { Ask, asked, Question } from "../../parts/question.tsx";
import { usePlace } from "../../state/router.ts";
import { Card, Empty, Money, Notice, Stat } from "../../ui/blocks.tsx";
import { Table } from "../../ui/table.tsx";

const NAMES = ["model", "provider", "input_tokens", "max_output_tokens", "task_type", "project_id"];
const PLACES = 6;

function Answer({ estimate }: { estimate: Estimate }): VNode {
  const { budget, history_calls, max_output_tokens: most } = estimate;
  const basis = history_calls > 0 ? `as in ${plural(history_calls, "recent call")}` : "assumed";
  return (
    <>
      <div class="stats three">
        <Stat label="At least" note="No output, and the input cached if it can be">
          <Money amount={estimate.min_cost_usd} places={4} />
        </Stat>
        <Stat label="Expected" note={`${plural(estimate.expected_output_tokens, "output token")}, ${basis}`}>
          <Money amount={estimate.expected_cost_usd} places={4} />
        </Stat>
        <Stat label="At most" note={most === null ? "No output limit was given" : plural(most, "output token")}>
          <Money amount={estimate.max_cost_usd} places={4} />
        </Stat>
      </div>
      {estimate.warnings.map(({ code, message }) => (
        <Notice key={code} tone="warning">
          {message}
        </Notice>
      ))}
      {budget && (
        <Notice>
          The tightest budget over this call, {budget.name}, has {usd(budget.remaining_usd)} left.
        </Notice>
      )}
      <Card title="Cheaper models">
        <Table
          label="Cheaper models"
          rows={estimate.alternatives}
          empty={<Empty title="None to suggest" />}
          columns={[
            { label: "Model", cell: (one) => one.model },
            { label: "Tier", minor: true, cell: (one) => one.tier },
            { label: "Expected", numeric: true, cell: (one) => usd(one.expected_cost_usd, PLACES) },
            { label: "At most", numeric: true, minor: true, cell: (one) => usd(one.max_cost_usd, PLACES) },
            { label: "Saves", numeric: true, cell: (one) => usd(one.saving_usd, PLACES) },
          ]}
        />
      </Card>
    </>
  );
}

export function EstimatePage(): VNode {
  const place = usePlace();
  const question = asked(place, NAMES);
  const answer = useApi<Estimate>(question.model ? "/api/v1/estimate" : null, { ...question, ...place.tenant });
  return (
    <Question
      title="Estimate a call"
      note="At your prices, with the output that such calls have had lately."
      submit="Estimate"
      names={NAMES}
      answer={question.model ? answer : null}
      show={(estimate) => <Answer estimate={estimate} />}
    >
      <ModelInput name="model" />
      <ProviderInput name="provider" />
      <Ask label="Input tokens" name="input_tokens" type="number" initial={2000} required />
      <Ask label="Output limit" name="max_output_tokens" type="number" placeholder="Optional" />
      <Ask label="Task type" name="task_type" placeholder="Optional" />
      <Ask label="Project" name="project_id" placeholder="Optional" />
    </Question>
  );
}
