import type { VNode } from "preact";
import { useEffect, useLayoutEffect } from "preact/hooks";
import type { Caller } from "../api/answers.ts";
import { useApi } from "../api/use-api.ts";
import { go, usePlace } from "../state/router.ts";
import { CallerContext, keysRequired, session } from "../state/session.ts";
import { useStore } from "../state/store.ts";
import { Async } from "../ui/blocks.tsx";
import { Toasts } from "../ui/toasts.tsx";
import { Frame } from "./frame.tsx";
import { SignIn } from "./sign-in.tsx";
import { theme } from "./theme.ts";

const ASK_AGAIN_MS_MIN = 2_000;
const ASK_AGAIN_MS_MAX = 3_600_000;

function SignedIn(): VNode {
  const caller = useApi<Caller>("/api/v1/whoami");
  const place = usePlace();
  // A link from a platform user, or the last key used here, may name a tenant. Any other key has only its own.
  const strayTenant = Boolean(caller.data?.tenant_id && place.tenant.tenant_id);
  useLayoutEffect(() => {
    if (strayTenant) go(place.with({ tenant_id: null }), "replaceState");
  }, [strayTenant]);
  // A page that is left open must not go on showing figures after its session has run out. The server's clock decides.
  useEffect(() => {
    if (!caller.data?.person) return;
    const leftMs = Date.parse(caller.data.person.expires_at) - Date.now();
    const timer = setTimeout(caller.reload, Math.min(Math.max(leftMs, ASK_AGAIN_MS_MIN), ASK_AGAIN_MS_MAX));
    return () => clearTimeout(timer);
  }, [caller.data, caller.error]);
  if (!caller.data || strayTenant) {
    return (
      <main class="gate">
        <Async of={caller}>{() => null}</Async>
      </main>
    );
  }
  return (
    <CallerContext.Provider value={caller.data}>
      <Frame />
    </CallerContext.Provider>
  );
}

export function App(): VNode {
  const { key, hasCookie, notice } = useStore(session);
  const chosen = useStore(theme);
  useLayoutEffect(() => document.documentElement.setAttribute("data-theme", chosen), [chosen]);
  return (
    <>
      {keysRequired && key === null && !hasCookie ? <SignIn notice={notice} /> : <SignedIn />}
      <Toasts />
    </>
  );
}
