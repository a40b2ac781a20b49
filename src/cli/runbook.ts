/** Each alert rule's `runbook_url` is this and an anchor. It stands in for wherever a team publishes docs/runbook.md. */
export const DEFAULT_RUNBOOK_BASE = "https://wiki.example.com/spanledger/runbook";
