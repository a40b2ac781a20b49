import { z } from "zod";
import type { Ledger } from "../../ledger/ledger.ts";
import type { Authenticator } from "../../platform/access/authenticator.ts";
import { type Caller, tenantScope } from "../../platform/access/caller.ts";
import { UserError } from "../../platform/errors.ts";
import { type Route, route } from "../../platform/http/route.ts";
import type { Database, Queryable } from "../../platform/postgres/database.ts";
import { idParams, listShape, offsetOf, paginationOf, projectParams } from "../../query/listing.ts";
import { ALERT_KINDS, ALERT_STATUSES, SEVERITIES } from "./alert.ts";
import { alertAnswer, alertListAnswer, channelChoicesAnswer, channelListAnswer, channelTestAnswer } from "./answers.ts";
import { channelChoices } from "./audience.ts";
import { tryChannel } from "./channels/send.ts";
import type { AlertsConfig } from "./config.ts";
import { answerOf, withDeliveries } from "./deliveries.ts";
import type { LiveStreams } from "./live-streams.ts";
import { channelStatuses } from "./outbox.ts";
import { countAlerts, listAlerts, markAlert } from "./queries.ts";

/** A form sends a choice that was not made as an empty value. */
const choice = <const Values extends readonly string[]>(values: Values) =>
  z.preprocess((value) => value || undefined, z.enum(values, `must be one of ${values.join(", ")}`).optional());

const alertsQuery = z.strictObject({
  ...listShape,
  status: choice([...ALERT_STATUSES, "open"]),
  severity: choice(SEVERITIES),
  kind: choice(ALERT_KINDS),
  budget_id: z.uuid().optional(),
});

export function alertRoutes(db: Database, reads: Queryable, ledger: Ledger, config: AlertsConfig): Route[] {
  async function list(caller: Caller, query: z.output<typeof alertsQuery> & { project_id?: string }) {
    const filter = { ...query, tenantId: tenantScope(caller, query.tenant_id), shared: caller.tenantId === null };
    // Folds raise alerts, so this makes the list hold those of every call acknowledged so far, unless the fold is stuck.
    await ledger.catchUp();
    const [alerts, total] = await Promise.all([
      listAlerts(reads, filter, query.limit, offsetOf(query)),
      countAlerts(reads, filter),
    ]);
    return {
      alerts: await withDeliveries(reads, alerts, config.channels, caller.tenantId),
      pagination: paginationOf(query, total),
    };
  }

  const markRoute = (verb: string, status: "acknowledged" | "resolved", summary: string): Route =>
    route({
      method: "POST",
      path: `/costs/alerts/{id}/${verb}`,
      summary,
      role: "admin",
      params: idParams,
      response: alertAnswer,
      handle: async ({ params, caller }) =>
        answerOf(db, await markAlert(db, params.id, status, caller), config.channels, caller.tenantId),
    });

  return [
    route({
      method: "GET",
      path: "/costs/alerts",
      summary: "List alerts, newest first",
      role: "read",
      query: alertsQuery.extend(projectParams.partial().shape),
      response: alertListAnswer,
      handle: ({ query, caller }) => list(caller, query),
    }),
    route({
      method: "GET",
      path: "/costs/alerts/{project_id}",
      summary: "List a project's alerts, newest first",
      role: "read",
      params: projectParams,
      query: alertsQuery,
      response: alertListAnswer,
      handle: ({ params, query, caller }) => list(caller, { ...query, ...params }),
    }),
    markRoute("acknowledge", "acknowledged", "Acknowledge an alert, which stops its escalation"),
    markRoute("resolve", "resolved", "Resolve an alert by hand"),
    route({
      method: "GET",
      path: "/api/v1/alerts/channels",
      summary: "List the configured channels, with their queues and last errors",
      role: "platform",
      response: channelListAnswer,
      handle: async () => ({ channels: await channelStatuses(db, config.channels) }),
    }),
    route({
      method: "GET",
      path: "/api/v1/alerts/channel-choices",
      summary: "List the channels that the caller may name in a budget",
      role: "admin",
      response: channelChoicesAnswer,
      handle: async ({ caller }) => ({
        channels: channelChoices(config.channels, caller.tenantId).map(({ name, type }) => ({ name, type })),
      }),
    }),
    route({
      method: "POST",
      path: "/api/v1/alerts/channels/{name}/test",
      summary: "Send a test message to a configured channel",
      role: "platform",
      params: z.strictObject({ name: z.string() }),
      response: channelTestAnswer,
      async handle({ params }) {
        const channel = config.channels.find(({ name }) => name === params.name);
        if (!channel) throw new UserError("no_such_channel", "The configuration has no channel of that name.", 404);
        const error = await tryChannel(channel);
        return { delivered: error === null, error };
      },
    }),
  ];
}

export const streamRoute = (authenticator: Authenticator, streams: LiveStreams): Route =>
  route({
    method: "GET",
    path: "/costs/stream",
    summary: "Follow cost_update, budget_alert and alert_update as server-sent events",
    role: "read",
    query: z.strictObject({ tenant_id: listShape.tenant_id, ...projectParams.partial().shape }),
    produces: ["text/event-stream"],
    async handle({ query, caller, request, reply }) {
      const { "last-event-id": lastEventId } = request.headers;
      const stream = await streams.open({
        tenantId: tenantScope(caller, query.tenant_id),
        shared: caller.tenantId === null,
        projectId: query.project_id ?? null,
        lastEventId: /^\d{1,15}$/.test(String(lastEventId)) ? Number(lastEventId) : null,
        isStillAllowed: () =>
          authenticator.authenticateRequest(request).then(
            () => true,
            (error: unknown) => !(error instanceof UserError),
          ),
      });
      if (reply.raw.destroyed) stream.destroy();
      reply.raw.on("close", () => stream.destroy());
      // Proxies must not buffer it, and its connection must not outlast it and hold up a shutdown.
      reply.type("text/event-stream");
      reply.headers({ "cache-control": "no-store, no-transform", "x-accel-buffering": "no", connection: "close" });
      return stream;
    },
  });
