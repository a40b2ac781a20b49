import type { Breakdown } from "../api/answers.ts";
import { USAGE } from "../api/http.ts";
import { useApi } from "../api/use-api.ts";
import { usePlace } from "../state/router.ts";
import { useCaller } from "../state/session.ts";

/**
 * Whether the page shows several tenants' calls. Two tenants' sessions or requests with one id are then two rows, and
 * each must lead to its own tenant. It is undefined until that is known.
 */
export function useManyTenants(): boolean | undefined {
  const { tenant } = usePlace();
  const showsAll = useCaller().seesAll && !tenant.tenant_id;
  const tenants = useApi<Breakdown>(showsAll ? `${USAGE}/breakdown` : null, { group_by: "tenant_id", limit: 1 });
  return showsAll && tenants.data && tenants.data.pagination.total > 1;
}
