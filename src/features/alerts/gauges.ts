import { Gauge, type Registry } from "prom-client";
import type { Queryable } from "../../platform/postgres/database.ts";
import type { ChannelConfig } from "./config.ts";

interface Backlog {
  readonly channel: string;
  readonly pending: number;
  readonly oldest_seconds: number;
}

/** A delivery that waits for its flood is not due yet, so it is no backlog. */
const BACKLOGS = `
  select name as channel, pending, coalesce(extract(epoch from now() - oldest), 0)::float8 as oldest_seconds
  from unnest($1::text[]) configured (name) cross join lateral (
    select count(*) as pending, min(due_at) as oldest from alert_deliveries
    where channel = name and delivered_at is null and due_at <= now()) backlog`;

const GAUGES = [
  ["pending", "Deliveries to an alert channel that are due and have not been taken."],
  ["oldest_seconds", "How long the oldest delivery to an alert channel has been due; 0 if none is."],
] as const;

/** The figures come from the database, so every replica reports the same. While it is away, they are absent. */
export function registerOutboxGauges(registry: Registry, db: Queryable, channels: readonly ChannelConfig[]): void {
  const names = channels.map(({ name }) => name);
  let reading: Promise<Backlog[]> | null = null;
  // A scrape collects both gauges at once, and they share one query.
  async function backlogs(): Promise<Backlog[]> {
    if (names.length === 0) return [];
    reading ??= db
      .query<Backlog>(BACKLOGS, [names])
      .then(({ rows }) => rows)
      .finally(() => {
        reading = null;
      });
    return reading;
  }
  for (const [figure, help] of GAUGES) {
    new Gauge({
      name: `spanledger_outbox_${figure}`,
      help,
      labelNames: ["channel"],
      registers: [registry],
      async collect() {
        for (const backlog of await backlogs()) this.set({ channel: backlog.channel }, backlog[figure]);
      },
    });
  }
}
