import { usePlace } from "../state/router.ts";
import { useCaller } from "../state/session.ts";

/** A sentence that says which tenants the page's figures are about. */
export function useCoverage(): string {
  const chosen = usePlace().tenant.tenant_id;
  const tenantId = useCaller().tenant_id ?? chosen;
  return tenantId === undefined ? "Covers all tenants." : `Covers only the tenant ${tenantId}.`;
}
