import type { VNode } from "preact";
import { request } from "../api/http.ts";
import { sentence } from "../format.ts";
import { chooseGrant, session, signOnUrl, signOutOfTabs, useCaller } from "../state/session.ts";
import { Notice } from "../ui/blocks.tsx";
import { Button } from "../ui/buttons.tsx";
import { Picker } from "../ui/form.tsx";

async function signOut(): Promise<void> {
  const { key } = session.value;
  // With a key in this tab, another may still have a session. Only the server can end one, so where this tab
  // depends on it a failure is shown, and the person stays signed in.
  if (key === null) await request("POST", "/auth/sign-out");
  else if (signOnUrl?.startsWith(`${location.origin}/`)) void request("POST", "/auth/sign-out").catch(() => {});
  signOutOfTabs();
}

const scopeOf = (tenantId: string | null): string => tenantId ?? "All tenants";

/** Who is signed in, at the foot of the menu. */
export function Account(): VNode {
  const { actor, role, tenant_id, person } = useCaller();
  return (
    <>
      {person && person.grants.length > 1 && (
        <Picker
          label="Role"
          value={person.grant_id}
          options={person.grants.map((one) => [one.id, `${sentence(one.role)} · ${scopeOf(one.tenant_id)}`])}
          onChange={chooseGrant}
        />
      )}
      <div class="account">
        <span title={actor}>
          {person?.name ?? `${sentence(role)} key`}
          <small>
            {person && `${sentence(role)} · `}
            {scopeOf(tenant_id)}
          </small>
        </span>
        <Button class="quiet small" onClick={signOut}>
          Sign out
        </Button>
      </div>
    </>
  );
}

/** Without it, one tenant's spend would pass for the whole company's. A customer expects no more than its own. */
export function OneTenantNotice(): VNode | null {
  const { tenant_id, person, isCustomer } = useCaller();
  if (tenant_id === null || isCustomer) return null;
  return (
    <Notice>
      <span>
        {person ? "Your role sees" : "This key sees"} only the tenant <strong>{tenant_id}</strong>. Any other tenant's
        spend is left out.
      </span>
    </Notice>
  );
}
