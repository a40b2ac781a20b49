import type { Authenticator } from "../../platform/access/authenticator.ts";
import type { AccessConfig } from "../../platform/access/config.ts";
import { hasExpired } from "../../platform/access/expiry.ts";
import { deleteExpiredSessions, deleteSessionsOf } from "../../platform/access/session-store.ts";
import { errorMessage } from "../../platform/errors.ts";
import type { Log } from "../../platform/log.ts";
import type { Database } from "../../platform/postgres/database.ts";
import { repeat } from "../../platform/repeat.ts";
import type { Feature } from "../feature.ts";
import { Provider } from "./provider.ts";
import { signInRoutes } from "./routes.ts";

const CLEAN_UP_INTERVAL_MS = 3_600_000;

interface AccessDeps {
  readonly config: AccessConfig;
  readonly log: Log;
  readonly db: Database;
  readonly authenticator: Authenticator;
}

/** The keys of the configuration, and single sign-on. */
export function accessFeature({ config, log, db, authenticator }: AccessDeps): Feature {
  const { sessions } = authenticator;
  const provider = sessions && new Provider(sessions.config);
  return {
    routes: sessions && provider ? signInRoutes({ log, db, sessions, provider }) : [],
    async eraseUser(tx, userId, tenantId) {
      // A session belongs to no tenant.
      if (tenantId === null) await deleteSessionsOf(tx, userId);
    },
    async start() {
      await authenticator.declare(config.keys);
      for (const { name, expires = null } of config.keys) {
        if (hasExpired(expires)) log.warn(`The key ${name} in access.keys has expired, and is refused.`);
      }
      await provider?.readSecret();
      // This only tells the operator early of a wrong address. Ingest must not wait for the provider.
      void provider?.discover().catch((error) => log.warn(`${errorMessage(error)} Each sign-in tries it again.`));
      return repeat("Deleting expired sessions", CLEAN_UP_INTERVAL_MS, log, () => deleteExpiredSessions(db));
    },
  };
}
