import { AnnotationQueryBuilder } from "@grafana/grafana-foundation-sdk/dashboard";
import { COLUMNS, type Filter, matches, POSTGRES, PROMETHEUS, sql } from "./queries.ts";

const MARKS_MAX = 200;

/** An alert says at most whose it is. One that names no tenant or project concerns them all, and is always marked. */
const ownersAmong = (filters: readonly Filter[]): Filter[] =>
  filters.filter((filter) => filter === "tenant" || filter === "project");

/** The moments at which Spanledger raised an alert of its own. Notices would crowd the rest out. */
export function ledgerAlerts(filters: readonly Filter[]): AnnotationQueryBuilder {
  const theirs = ownersAmong(filters).map((filter) => `and (${COLUMNS[filter]} is null or ${matches([filter])})`);
  const [target] = sql(`
    select created_at as "time", title as "text", severity || ',' || kind as "tags"
    from llm_alerts where $__timeFilter(created_at) and severity <> 'info' ${theirs.join("\n")}
    order by 1 desc limit ${MARKS_MAX}`).targets;
  const annotation = new AnnotationQueryBuilder().name("Spanledger's alerts").datasource(POSTGRES).iconColor("orange");
  return target ? annotation.target(target) : annotation;
}

/** The stretches in which one of the shipped alert rules was firing. */
export function prometheusAlerts(filters: readonly Filter[]): AnnotationQueryBuilder {
  const theirs = ownersAmong(filters).map((filter) => `, ${filter}=~"$${filter}|"`);
  const firing = `ALERTS{job="$job", alertname=~"Spanledger.*", alertstate="firing"${theirs.join("")}}`;
  return new AnnotationQueryBuilder()
    .name("Prometheus's alerts")
    .datasource(PROMETHEUS)
    .iconColor("red")
    .expr(`max by (alertname, severity, tenant, project) (${firing})`)
    .step("60s")
    .titleFormat("{{alertname}}")
    .tagKeys("severity,tenant,project");
}
