import { withFindings } from "../../query/findings.ts";
import { countLeftOut } from "../../query/left-out.ts";
import type { Checklist } from "./answers.ts";
import { compareBills, unacceptedLines } from "./bills.ts";
import { obstacleTo } from "./close.ts";
import { type Month, periodOf } from "./month.ts";
import { type Books, mappedFields } from "./statements/books.ts";
import { statementOf } from "./statements/statement.ts";

/** What to look at before closing a month. Only `blocked_by` stops a close. */
export async function checklistOf(books: Books, month: Month): Promise<Checklist> {
  const timeZone = books.config.time_zone;
  const selection = { tenantId: null, filters: [], range: periodOf(month, timeZone), timeZone };
  const { status, currency, total } = await statementOf(books, { month, groupBy: "tenant_id", tenantId: null });
  const unmapped: Checklist["unmapped"][number][] = [];
  for (const field of await mappedFields(books)) {
    const { lines } = await statementOf(books, { month, groupBy: field, tenantId: null });
    unmapped.push({ field, amount: lines.find(({ kind }) => kind === "unattributed")?.amount ?? 0n });
  }
  return {
    ...{ month, status: status === "open" ? "open" : "closed", currency, total, unmapped },
    blocked_by: (await obstacleTo(books, month))?.message ?? null,
    unpriced_calls: await countLeftOut(books.db, selection),
    with_findings: await withFindings(books.db, selection),
    providers: await compareBills(books, month),
    bill_lines: await unacceptedLines(books, month),
  };
}
