import type { VNode } from "preact";
import { useLayoutEffect } from "preact/hooks";
import type { Caller } from "../api/shapes.ts";
import { useApi } from "../api/use-api.ts";
import { CallerContext, keysRequired, session } from "../state/session.ts";
import { useStore } from "../state/store.ts";
import { Async } from "../ui/blocks.tsx";
import { Toasts } from "../ui/toasts.tsx";
import { Frame } from "./frame.tsx";
import { SignIn } from "./sign-in.tsx";
import { theme } from "./theme.ts";

function SignedIn(): VNode {
  const caller = useApi<Caller>("/api/v1/whoami");
  if (!caller.data) {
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
  const { key, notice } = useStore(session);
  const chosen = useStore(theme);
  useLayoutEffect(() => document.documentElement.setAttribute("data-theme", chosen), [chosen]);
  return (
    <>
      {keysRequired && key === null ? <SignIn notice={notice} /> : <SignedIn />}
      <Toasts />
    </>
  );
}
