import type { VNode } from "preact";
import type { Explanation } from "../../api/answers.ts";
import { useApi } from "../../api/use-api.ts";
import { SERVICE_TIERS } from "../../choices.ts";
import { exactUsd, sentence } from "../../format.ts";
import { ModelInput, ProviderInput } from "../../parts/model-input.tsx";
import { PriceLines, rateText } from "../../parts/price-lines.tsx";
import { Ask, asked, Question } from "../../parts/question.tsx";
import { usePlace } from "../../state/router.ts";
import { Badge, Card, Empty, Notice } from "../../ui/blocks.tsx";
import { Table } from "../../ui/table.tsx";
import { subjectOf, termsOf } from "./rule.ts";

const NAMES = ["model", "provider", "service_tier", "region", "at", "input_tokens", "output_tokens"];

const Answer = ({ summary, assumptions, rates, rules, example }: Explanation): VNode => (
  <>
    <Notice tone={example.cost_usd === null || assumptions.length > 0 ? "warning" : "info"}>{summary}</Notice>
    {example.cost_usd !== null && (
      <div class="columns">
        <Card title="Rates">
          <Table
            label="Rates"
            rows={rates}
            empty={<Empty title="No rates" />}
            columns={[
              { label: "Unit", cell: (rate) => sentence(rate.unit) },
              {
                label: "List price",
                numeric: true,
                cell: (rate) => (rate.list_rate_usd === null ? "–" : exactUsd(rate.list_rate_usd)),
              },
              { label: "You pay", numeric: true, cell: (rate) => rateText(rate.rate_usd, rate.per) },
            ]}
          />
        </Card>
        <Card title="One call" note={example.markup_usd !== null && `The markup adds ${exactUsd(example.markup_usd)}.`}>
          <PriceLines lines={example.lines} cost={example.cost_usd} />
        </Card>
      </div>
    )}
    {rules.length > 0 && (
      <Card title="Your rules for this model">
        <ul class="feed">
          {rules.map((rule) => (
            <li key={rule.id}>
              <div>
                <strong>{subjectOf(rule)}</strong> <span class="muted">· {termsOf(rule)}</span>
                <p class="muted">
                  Rule {rule.id}: {rule.why}
                </p>
              </div>
              <Badge tone={rule.applies ? "good" : "neutral"}>{rule.applies ? "Applies" : "Does not apply"}</Badge>
            </li>
          ))}
        </ul>
      </Card>
    )}
  </>
);

export function ExplainPage(): VNode {
  const place = usePlace();
  const question = asked(place, NAMES);
  const answer = useApi<Explanation>(question.model ? "/api/v1/prices/explain" : null, {
    ...question,
    ...place.tenant,
  });
  return (
    <Question
      title="Explain a price"
      note="Which rule wins for a model, and what one call would cost."
      submit="Explain"
      names={NAMES}
      answer={question.model ? answer : null}
      show={(explanation) => <Answer {...explanation} />}
    >
      <ModelInput name="model" />
      <ProviderInput name="provider" />
      <Ask label="Service tier" name="service_tier" suggestions={SERVICE_TIERS} placeholder="Optional" />
      <Ask label="Region" name="region" placeholder="Optional" />
      <Ask label="On the day" name="at" type="date" />
      <Ask label="Input tokens" name="input_tokens" type="number" initial={1000} />
      <Ask label="Output tokens" name="output_tokens" type="number" initial={1000} />
    </Question>
  );
}
