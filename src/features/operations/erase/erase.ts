import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Identity } from "../../../ledger/ledger.ts";
import { keptTagsOf } from "../../../ledger/mappings/erasure.ts";
import { eraseFromArchivedTagTotals } from "../../../ledger/rollups/tag-erasure.ts";
import { audit } from "../../../platform/access/audit.ts";
import { forgetAnswersWith } from "../../../platform/http/idempotency.ts";
import type { Feature } from "../../feature.ts";
import { type ArchiveDeps, archiveDirectory, listArchives } from "../retention/archive-file.ts";
import { withArchiveLock } from "../retention/archive-lock.ts";
import { eraseFromArchive } from "./archives.ts";

export interface EraseDeps extends ArchiveDeps {
  readonly features: readonly Pick<Feature, "eraseUser">[];
}

export interface Erased {
  readonly calls: number;
  readonly archivedCalls: number;
  /** Archives that are not in the archive directory, and may still hold the id. */
  readonly missingFiles: readonly string[];
}

/** Removes a user's id and keeps their spend, as nobody's. If it is cut short, running it again finishes the job. */
export function eraseUser(deps: EraseDeps, who: Identity, actor: string): Promise<Erased> {
  const { config, db, ledger, features } = deps;
  return withArchiveLock(db, async () => {
    const identity = { ...who, keptTags: await keptTagsOf(db, who) };
    let archivedCalls = 0;
    const missingFiles: string[] = [];
    for (const { week, file, loaded_until } of await listArchives(db)) {
      const path = join(archiveDirectory(config), file);
      if (!existsSync(path)) {
        missingFiles.push(file);
        continue;
      }
      const erased = await eraseFromArchive(path, identity);
      if (loaded_until !== null) continue;
      archivedCalls += erased.calls;
      await eraseFromArchivedTagTotals(db, week, erased.lostTags);
    }
    const calls = await ledger.erase(identity, async (tx, calls) => {
      for (const feature of features) await feature.eraseUser?.(tx, identity.userId, identity.tenantId);
      await forgetAnswersWith(tx, identity.userId);
      await audit(tx, { actor, tenantId: identity.tenantId, action: "user.erased", detail: { calls, archivedCalls } });
    });
    return { calls, archivedCalls, missingFiles };
  });
}
