import { type Command, Option } from "commander";
import { type ConfigFlags, loadConfig } from "../app/config/load.ts";
import { ALERT_STATUSES, type AlertStatus } from "../features/alerts/alert.ts";
import { tryChannel } from "../features/alerts/channels/send.ts";
import { type Delivery, withDeliveries } from "../features/alerts/deliveries.ts";
import { channelStatuses } from "../features/alerts/outbox.ts";
import { countAlerts, listAlerts, markAlert } from "../features/alerts/queries.ts";
import { type Caller, LOCAL_CALLER } from "../platform/access/caller.ts";
import { UserError } from "../platform/errors.ts";
import { toJson } from "../platform/json.ts";
import { formatTable, printable } from "./table.ts";
import { commandActor, withExistingLedger } from "./with-app.ts";

const LISTED_MAX = 200;

/** Whoever can run a command has the database, so they are a platform caller. */
export const commandCaller = (): Caller => ({ ...LOCAL_CALLER, name: commandActor() });

async function testChannels(name: string | undefined, command: Command): Promise<void> {
  const { channels } = (await loadConfig(command.optsWithGlobals<ConfigFlags>())).alerts;
  if (channels.length === 0) {
    throw new UserError("no_channels", "No channel is configured: add one under alerts.channels, and pass --config.");
  }
  const chosen = channels.filter((channel) => name === undefined || channel.name === name);
  if (chosen.length === 0) {
    const names = channels.map((channel) => channel.name).join(", ");
    throw new UserError("no_such_channel", `No channel is named "${name}"; the choices are ${names}.`);
  }
  for (const channel of chosen) {
    const failure = await tryChannel(channel);
    console.log(printable(`${channel.name}: ${failure === null ? "delivered" : `failed: ${failure}`}`));
    if (failure !== null) process.exitCode = 1;
  }
}

/** Such as "slack" for a raised alert that was sent, or "pager (escalated, failed)". */
function describeDelivery({ channel, event, status }: Delivery): string {
  const notes = [event, status].filter((note) => note !== "raised" && note !== "sent");
  return notes.length === 0 ? channel : `${channel} (${notes.join(", ")})`;
}

interface ListOptions {
  readonly status: AlertStatus | "open" | "all";
  readonly tenant?: string;
  readonly project?: string;
  readonly json?: boolean;
}

export function addAlertsCommands(program: Command): void {
  const alerts = program.command("alerts").description("see alerts, and try the channels that they go to");
  alerts
    .command("list")
    .description(`list the newest ${LISTED_MAX} alerts`)
    .addOption(new Option("--status <status>", "which").choices([...ALERT_STATUSES, "open", "all"]).default("open"))
    .option("--tenant <id>", "only this tenant's")
    .option("--project <id>", "only this project's")
    .option("--json", "print JSON")
    .action(({ status, tenant, project, json }: ListOptions, command: Command) =>
      withExistingLedger(command, async ({ db, ledger }) => {
        if (!(await ledger.catchUp()))
          console.error("The fold is behind, so the newest calls have raised no alerts yet.");
        const filter = { tenantId: tenant ?? null, project_id: project, status: status === "all" ? undefined : status };
        const found = await withDeliveries(db, await listAlerts(db, filter, LISTED_MAX), [], null);
        if (json) return console.log(toJson(found));
        if (found.length === 0) return console.log(`There are no ${status === "all" ? "" : `${status} `}alerts.`);
        const rows = found.map((one) => [
          one.id,
          one.created_at,
          one.severity,
          one.status,
          one.tenant_id,
          one.project_id,
          one.title,
          one.deliveries.map(describeDelivery).join(", "),
        ]);
        console.log(formatTable(["id", "raised", "severity", "status", "tenant", "project", "title", "sent to"], rows));
        const total = await countAlerts(db, filter);
        if (total > found.length) console.error(`These are the newest ${found.length} of ${total}.`);
      }),
    );
  for (const [verb, status, description] of [
    ["acknowledge", "acknowledged", "acknowledge an alert, which stops its escalation"],
    ["resolve", "resolved", "resolve an alert by hand"],
  ] as const) {
    alerts
      .command(`${verb} <id>`)
      .description(description)
      .action((id: string, _options: unknown, command: Command) =>
        withExistingLedger(command, async ({ db }) => {
          const alert = await markAlert(db, id, status, commandCaller());
          console.log(`Alert ${alert.id} is ${alert.status}.`);
        }),
      );
  }
  alerts
    .command("channels")
    .description("show each channel's queue and last error")
    .action((_options: unknown, command: Command) =>
      withExistingLedger(command, async ({ db, config }) => {
        const statuses = await channelStatuses(db, config.alerts.channels);
        const rows = statuses.map((one) => [one.name, one.type, one.waiting, one.last_delivered_at, one.last_error]);
        console.log(formatTable(["name", "type", "waiting", "last delivered", "last error"], rows));
      }),
    );
  alerts
    .command("test [channel]")
    .description("send a test message to one channel of the configuration, or to all")
    .action((name: string | undefined, _options: unknown, command: Command) => testChannels(name, command));
}
