// What other features may use of imports. They import nothing else from this folder.

export { ITEMS_MAX, outcomeSchema } from "./answers.ts";
export { type ImportDeps, runInBatches } from "./batches.ts";
export { cannotUndo, type Entry, keepEntries, takeEntries } from "./entries.ts";
export { countFailedImport } from "./failures.ts";
export {
  type ImportRequest,
  importOptionsShape,
  type Outcome,
  previewIdOf,
  requirePreviewed,
  runImport,
} from "./flow.ts";
export type { BatchedImport, BatchRun, ImportKind, Item, Plan, Progress, Tally, Undone, WholeImport } from "./kind.ts";
