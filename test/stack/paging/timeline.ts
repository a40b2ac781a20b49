import { execFile } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { stringify } from "yaml";
import { promtoolProgram, shippedYaml, startAlertmanager, startSink, temporaryFile } from "../support/programs.ts";
import { seriesOf, type Traffic } from "./traffic.ts";

/** One alert's time firing, in minutes. */
export interface Episode {
  labels: Record<string, string>;
  from: number;
  /** The first evaluation after its last one firing, which is past the end if it never resolved. */
  to: number;
  /** Whether it resolved in between, and fired again. */
  hasGaps: boolean;
}

/** The shipped groups, without the recording rules that no alert depends on, which would double the time taken. */
function neededGroups() {
  const groups = ["recording-rules.yml", "alerts.yml"].flatMap(
    (file) => shippedYaml(`deploy/prometheus/${file}`).groups,
  );
  const rules = groups.flatMap((group) => group.rules);
  const needed = new Set(rules.filter(({ alert }) => alert));
  for (const { expr } of needed) {
    const names = expr.match(/spanledger:[\w:]+/g) ?? [];
    for (const rule of rules) if (names.includes(rule.record)) needed.add(rule);
  }
  return groups.map((group) => ({ ...group, rules: group.rules.filter((rule) => needed.has(rule)) }));
}

/** Every alert that fires at any evaluation. promtool prints a query's result only if it is unexpected, so none is. */
export async function episodesOf(traffic: Traffic): Promise<Episode[]> {
  const { step, end } = traffic;
  const groups = neededGroups();
  const times = `timestamp(ALERTS{alertstate="firing"})[${end + step}m:${step}m]`;
  const figures = ["min", "max", "count"].map(
    (of) => `label_replace(${of}_over_time(${times}), "of", "${of}", "", "")`,
  );
  const file = stringify({
    rule_files: [temporaryFile("rules.yml", stringify({ groups }))],
    evaluation_interval: `${step}m`,
    group_eval_order: groups.map(({ name }) => name),
    tests: [
      {
        interval: `${step}m`,
        input_series: seriesOf(traffic),
        promql_expr_test: [{ expr: [...figures, "vector(0)"].join(" or "), eval_time: `${end}m`, exp_samples: [] }],
      },
    ],
  });
  const args = ["test", "rules", temporaryFile("test.yml", file)];
  const { stdout, stderr } = await promisify(execFile)(await promtoolProgram(), args).catch((failure) => failure);
  const [, got] = /got: ?(.*\{\} 0.*)/s.exec(stdout + stderr) ?? [];
  if (got === undefined) throw new Error(`promtool gave no timeline: ${stdout}${stderr}`);

  const found = new Map<string, Record<string, number>>();
  for (const [, pairs, value] of got.matchAll(/\{([^}]+)\} ([\d.E+]+)/g)) {
    const { of, alertstate, ...labels } = Object.fromEntries(
      Array.from(pairs.matchAll(/(\w+)="([^"]*)"/g), ([, name, text]) => [name, text]),
    );
    const key = JSON.stringify(labels);
    found.set(key, { ...found.get(key), [of]: Number(value) });
  }
  return Array.from(found, ([key, { min, max, count }]) => {
    const [from, to] = [min / 60, max / 60 + step];
    return { labels: JSON.parse(key), from, to, hasGaps: count * step !== to - from };
  });
}

/** Longer than the sped-up waits of a group, so that each change has had its notification before the next. */
const SETTLE_MS = 900;

/** Plays the episodes in order to a real Alertmanager. Gives each notification as "receiver: the alerts' names". */
export async function notificationsOf(episodes: Episode[]): Promise<string[]> {
  const sink = await startSink();
  const address = await startAlertmanager(sink.url, { group_wait: "200ms", group_interval: "200ms" });
  const startsAt = new Date();
  for (const minute of [...new Set(episodes.flatMap(({ from, to }) => [from, to]))].sort((a, b) => a - b)) {
    const alerts = episodes
      .filter(({ from, to }) => from === minute || to === minute)
      .map(({ labels, to }) => ({ labels, startsAt, endsAt: new Date(Date.now() + (to === minute ? 0 : 3_600_000)) }));
    const request = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(alerts) };
    const reply = await fetch(`http://${address}/api/v2/alerts`, request);
    if (!reply.ok) throw new Error(`Alertmanager refused the alerts: ${await reply.text()}`);
    await sleep(SETTLE_MS);
  }
  return sink.bodies
    .map((body) => JSON.parse(String(body)))
    .map(({ receiver, alerts }) => `${receiver}: ${[...new Set(alerts.map(({ labels }) => labels.alertname))]}`);
}
