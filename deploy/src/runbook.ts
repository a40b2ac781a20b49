import { DEFAULT_RUNBOOK_BASE } from "../../src/cli/runbook.ts";

export { DEFAULT_RUNBOOK_BASE };

/** The links to an alert's section: in the file that is exported beside the rules, and on the web. */
export function runbookLinks(alert: string): { runbook: string; runbook_url: string } {
  const anchor = `#${alert.toLowerCase()}`;
  return { runbook: `runbook.md${anchor}`, runbook_url: DEFAULT_RUNBOOK_BASE + anchor };
}
