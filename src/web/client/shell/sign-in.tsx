import type { VNode } from "preact";
import { address, request } from "../api/http.ts";
import { usePlace } from "../state/router.ts";
import { signIn, signOnUrl } from "../state/session.ts";
import { Notice } from "../ui/blocks.tsx";
import { Check, type Entries, Form, Input } from "../ui/form.tsx";
import { Brand } from "./brand.tsx";

async function tryKey(entries: Entries): Promise<void> {
  const key = entries.text("key") ?? "";
  if (!/^[!-~]+$/.test(key)) throw new Error("That is not a key: a key has no spaces or special characters.");
  await request("GET", "/api/v1/whoami", { key });
  signIn(key, entries.checked("remember"));
}

const KeyForm = (): VNode => (
  <Form submit="Sign in" onSubmit={tryKey}>
    <Input label="API key" name="key" type="password" hint="Of any role but ingest." required wide />
    <Check label="Stay signed in on this device" name="remember" />
  </Form>
);

/** The link goes to the public address, since that is where the provider sends the browser back to. */
function SignOn({ publicUrl }: { publicUrl: string }): VNode {
  const { href } = usePlace();
  return (
    <>
      <a class="button primary" href={address(`${publicUrl}auth/sign-in`, { place: /^\?(.*)/.exec(href)?.[1] })}>
        Continue with single sign-on
      </a>
      <details>
        <summary>Use an API key</summary>
        <KeyForm />
      </details>
    </>
  );
}

export const SignIn = ({ notice }: { notice?: string }): VNode => (
  <main class="gate">
    <Brand />
    <div class="card">
      <h1>Sign in</h1>
      {notice && <Notice tone="warning">{notice}</Notice>}
      {signOnUrl ? <SignOn publicUrl={signOnUrl} /> : <KeyForm />}
    </div>
    {!signOnUrl && (
      <p class="muted">
        To make a key, run <code>spanledger keys create --role admin</code> on the server.
      </p>
    )}
  </main>
);
