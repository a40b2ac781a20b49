import { Counter, Histogram, type Registry } from "prom-client";
import { type Verdict, verdictAnswer } from "./answers.ts";

type Judge = () => Promise<Verdict[]>;

/** Gives the function that runs one request's `count` checks, and counts how they end. */
export function registerCheckMetrics(registry: Registry): (count: number, judge: Judge) => Promise<Verdict[]> {
  const registers = [registry];
  const checks = new Counter({
    name: "spanledger_checks_total",
    help: "Budget checks by their decision, or as failed if none could be made.",
    labelNames: ["outcome"],
    registers,
  });
  const duration = new Histogram({
    name: "spanledger_check_duration_seconds",
    help: "Time taken to judge the budget checks of one request, their wait for the database included.",
    buckets: [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5],
    registers,
  });
  for (const outcome of [...verdictAnswer.shape.decision.options, "failed"]) checks.inc({ outcome }, 0);
  return async (count, judge) => {
    if (count === 0) return [];
    const endTiming = duration.startTimer();
    try {
      const verdicts = await judge();
      for (const { decision } of verdicts) checks.inc({ outcome: decision });
      return verdicts;
    } catch (error) {
      checks.inc({ outcome: "failed" }, count);
      throw error;
    } finally {
      endTiming();
    }
  };
}
