import { csvFile } from "../../../platform/files/csv.ts";
import { coverageOf } from "../../../platform/tenants/coverage.ts";
import type { Statement } from "../answers.ts";

const COLUMNS = "month statement status currency group_by name kind usage charges adjustments amount covers".split(" ");

/** A row for each line. There is no row of totals, so that a column can be summed. */
export const statementCsv = ({ lines, number, ...statement }: Statement): string =>
  csvFile(
    COLUMNS,
    lines.map((line) => ({ ...statement, statement: number, covers: coverageOf(statement.tenant_id), ...line })),
  );
