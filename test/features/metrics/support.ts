import type { Owners } from "../../../src/model/owners.ts";
import type { TestServer } from "../../support/server.ts";
import { reading } from "../../support/spans.ts";

export const spendOn = (model: string, dollars: number, owners: Owners, record = {}) =>
  reading({ owners, record: { requestedModel: model, reportedCostUsd: String(dollars), ...record } });

export const countersOf = (server: TestServer) =>
  server.app.features.flatMap((feature) => feature.projections ?? []).find(({ name }) => name === "metrics");

/** Makes every label set two days older, lets `meanwhile` move some again, and sweeps. */
export async function sweepAfterTwoDays(server: TestServer, meanwhile = async () => {}) {
  await server.app.ledger.fold();
  await server.app.db.query("update metric_label_sets set moved_at = moved_at - interval '2 days'");
  await meanwhile();
  await server.app.ledger.fold();
  await countersOf(server).sweep();
}
