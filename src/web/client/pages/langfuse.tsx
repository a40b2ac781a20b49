import type { VNode } from "preact";
import type { LangfuseStatus } from "../api/answers.ts";
import { change } from "../api/http.ts";
import { useApi, usePolling } from "../api/use-api.ts";
import { count, moment, percent, sentence } from "../format.ts";
import { usePlace } from "../state/router.ts";
import { useCaller } from "../state/session.ts";
import { Async, Badge, Bar, Card, Empty, Facts, Notice, type Tone } from "../ui/blocks.tsx";
import { Button } from "../ui/buttons.tsx";
import { Opener } from "../ui/dialog.tsx";
import { Form, Input } from "../ui/form.tsx";

const PATH = "/api/v1/internal/sync/langfuse-usage";

const STATES = {
  not_configured: ["Not set up", "neutral"],
  never_run: ["Not run yet", "neutral"],
  running: ["Running", "info"],
  interrupted: ["Interrupted", "warning"],
  failed: ["Failed", "critical"],
  ok: ["Up to date", "good"],
} satisfies Record<string, [string, Tone]>;

const COUNTS = [
  ["fetched", "Fetched"],
  ["imported", "Imported"],
  ["owners_filled", "Owners filled in"],
  ["running", "Still running in Langfuse"],
  ["skipped", "Skipped"],
] as const;

const Actions = (): VNode => (
  <>
    <Opener text="Import history" title="Import history">
      {(close) => (
        <Form
          submit="Import"
          onCancel={close}
          onSubmit={(entries) =>
            change("POST", `${PATH}/backfill`, { days: entries.number("days"), wait: false }).then(close)
          }
        >
          <Input
            label="Days back"
            name="days"
            type="number"
            initial={30}
            hint="No call is counted twice."
            required
            wide
          />
        </Form>
      )}
    </Opener>
    <Button class="primary" onClick={() => change("POST", PATH, { wait: false })}>
      Sync now
    </Button>
  </>
);

function State({ status }: { status: LangfuseStatus }): VNode {
  const { zone } = usePlace();
  const { isPlatform } = useCaller();
  const { state, last_run: run } = status;
  const [label, tone] = STATES[state];
  const at = (instant: string | null): string | null => instant && moment(instant, zone);
  if (state === "not_configured") {
    return (
      <Card title="Connection" note="Brings in the generations that Langfuse has recorded, as billed calls.">
        <Empty title="Langfuse is not set up">
          Start the server with these settings, and it imports on a schedule.
        </Empty>
        <pre>{status.missing_settings.map((name) => `${name}=…`).join("\n")}</pre>
      </Card>
    );
  }
  return (
    <div class="columns">
      <Card title="Connection" actions={isPlatform && state !== "running" && <Actions />}>
        <Facts
          facts={[
            [
              "State",
              <Badge key="state" tone={tone}>
                {label}
              </Badge>,
            ],
            ["Server", status.host],
            ["Calls imported", count(status.imported_total)],
            ["Imported up to", at(status.watermark)],
            ["Last success", at(status.last_success_at) ?? "Never"],
            ["Schedule", status.interval_minutes > 0 ? `Every ${status.interval_minutes} minutes` : "Off"],
            ["Next sync", at(status.next_sync_at)],
            ["Failures in a row", status.consecutive_failures || null],
          ]}
        />
      </Card>
      <Card title={state === "running" ? "This run" : "Last run"}>
        {run?.error && <Notice tone="critical">{run.error}</Notice>}
        {state === "running" && <Bar share={run?.progress ?? 0} />}
        {run ? (
          <Facts
            facts={[
              ["Kind", run.kind && sentence(run.kind)],
              ["Progress", percent(run.progress)],
              ["Started", at(run.started_at)],
              ["Finished", at(run.finished_at)],
              ...COUNTS.map(([name, text]) => [text, run.counts && count(run.counts[name])] as const),
            ]}
          />
        ) : (
          <Empty title="Nothing has run yet" />
        )}
      </Card>
    </div>
  );
}

export function LangfusePage(): VNode {
  const status = useApi<LangfuseStatus>(PATH);
  usePolling(status, status.data?.state === "running");
  return <Async of={status}>{(answer) => <State status={answer} />}</Async>;
}
