import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Caller } from "../api/answers.ts";
import { Store } from "./store.ts";

const KEY_ITEM = "spanledger.key";

export const keysRequired = document.documentElement.dataset.keys === "required";

export const session = new Store<{ key: string | null; notice?: string }>({
  key: keysRequired ? (sessionStorage.getItem(KEY_ITEM) ?? localStorage.getItem(KEY_ITEM)) : null,
});

export function signIn(key: string, remember: boolean): void {
  (remember ? localStorage : sessionStorage).setItem(KEY_ITEM, key);
  session.set({ key });
}

export function signOut(notice?: string): void {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(KEY_ITEM);
  session.set({ key: null, notice });
}

export const CallerContext = createContext<Caller>({ actor: "", role: "read", tenant_id: null });

/** What to offer. The server decides what is allowed. */
export function useCaller(): Caller & { isAdmin: boolean; isPlatform: boolean } {
  const caller = useContext(CallerContext);
  return {
    ...caller,
    isAdmin: caller.role === "admin" || caller.role === "platform",
    isPlatform: caller.role === "platform",
  };
}
