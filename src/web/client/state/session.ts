import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Caller } from "../api/answers.ts";
import { Store } from "./store.ts";

const KEY_ITEM = "spanledger.key";
const GRANT_ITEM = "spanledger.grant";
/** All tabs share the time of the last sign-out, and each notes the one that it knows of. */
const SIGN_OUT_ITEM = "spanledger.signed-out";

const page = document.documentElement.dataset;

export const keysRequired = page.keys === "required";

/** The console's public address, if single sign-on is configured. */
export const signOnUrl = page.signOn || null;

interface Session {
  readonly key: string | null;
  /** Whether the browser holds the cookie of single sign-on. */
  readonly hasCookie: boolean;
  /** Why the person has to sign in again. */
  readonly notice?: string;
}

/** Says whether another tab has signed out since this one last looked, and if so drops what this one holds. */
function catchUp(): boolean {
  const last = localStorage.getItem(SIGN_OUT_ITEM);
  if (last === null || last === sessionStorage.getItem(SIGN_OUT_ITEM)) return false;
  sessionStorage.setItem(SIGN_OUT_ITEM, last);
  for (const item of [KEY_ITEM, GRANT_ITEM]) sessionStorage.removeItem(item);
  return true;
}

export const session = new Store<Session>({ key: null, hasCookie: false });

if (keysRequired) {
  catchUp();
  session.set({
    key: sessionStorage.getItem(KEY_ITEM) ?? localStorage.getItem(KEY_ITEM),
    hasCookie: page.session === "true",
  });
  const follow = (): void => {
    if (catchUp()) session.set({ key: null, hasCookie: false, notice: "You signed out in another tab." });
  };
  // A tab that is asleep, or kept for the Back button, misses the first of these.
  for (const event of ["storage", "pageshow", "visibilitychange"]) addEventListener(event, follow);
}

export function signIn(key: string, remember: boolean): void {
  (remember ? localStorage : sessionStorage).setItem(KEY_ITEM, key);
  session.set({ key, hasCookie: false });
}

/** For when the server refuses this tab's key or session. Other tabs may hold another. */
export function dropSession(notice: string): void {
  if (localStorage.getItem(KEY_ITEM) === session.value.key) localStorage.removeItem(KEY_ITEM);
  for (const item of [KEY_ITEM, GRANT_ITEM]) sessionStorage.removeItem(item);
  session.set({ key: null, hasCookie: false, notice });
}

/** Makes every tab of this browser forget its key. */
export function signOutOfTabs(): void {
  localStorage.removeItem(KEY_ITEM);
  localStorage.setItem(SIGN_OUT_ITEM, String(Date.now()));
  catchUp();
  session.set({ key: null, hasCookie: false });
}

/** The role that a person with several has chosen in this tab. */
export const chosenGrant = (): string | null => sessionStorage.getItem(GRANT_ITEM);

/** Loads the console afresh, so that nothing which was read under another role stays on show. */
export function chooseGrant(id: string): void {
  sessionStorage.setItem(GRANT_ITEM, id);
  location.assign("./");
}

export const CallerContext = createContext<Caller>({ actor: "", role: "read", tenant_id: null });

interface Powers {
  /** May change a tenant's things. */
  readonly isAdmin: boolean;
  /** May change what all tenants share. */
  readonly isPlatform: boolean;
  /** May read every tenant, and what they share. */
  readonly seesAll: boolean;
  readonly isCustomer: boolean;
}

/** What to offer. The server decides what is allowed. */
export function useCaller(): Caller & Powers {
  const caller = useContext(CallerContext);
  const isPlatform = caller.role === "platform";
  return {
    ...caller,
    isAdmin: isPlatform || caller.role === "admin",
    isPlatform,
    seesAll: isPlatform || caller.role === "auditor",
    isCustomer: caller.role === "customer",
  };
}
