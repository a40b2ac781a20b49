import type { Authenticator } from "../../platform/access/authenticator.ts";
import type { AccessConfig } from "../../platform/access/config.ts";
import { hasExpired } from "../../platform/access/expiry.ts";
import type { Log } from "../../platform/log.ts";
import type { Feature } from "../feature.ts";

interface AccessDeps {
  readonly config: AccessConfig;
  readonly log: Log;
  readonly authenticator: Authenticator;
}

export const accessFeature = ({ config, log, authenticator }: AccessDeps): Feature => ({
  async start() {
    await authenticator.declare(config.keys);
    for (const { name, expires = null } of config.keys) {
      if (hasExpired(expires)) log.warn(`The key ${name} in access.keys has expired, and is refused.`);
    }
    return async () => {};
  },
});
