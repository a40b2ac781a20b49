import type { VNode } from "preact";
import { request } from "../api/http.ts";
import { signIn } from "../state/session.ts";
import { Notice } from "../ui/blocks.tsx";
import { Check, type Entries, Form, Input } from "../ui/form.tsx";
import { Brand } from "./brand.tsx";

async function tryKey(entries: Entries): Promise<void> {
  const key = entries.text("key") ?? "";
  if (!/^[!-~]+$/.test(key)) throw new Error("That is not a key: a key has no spaces or special characters.");
  await request("GET", "/api/v1/whoami", { key });
  signIn(key, entries.checked("remember"));
}

export const SignIn = ({ notice }: { notice?: string }): VNode => (
  <main class="gate">
    <Brand />
    <div class="card">
      <h1>Sign in</h1>
      {notice && <Notice tone="warning">{notice}</Notice>}
      <Form submit="Sign in" onSubmit={tryKey}>
        <Input label="API key" name="key" type="password" hint="A read, admin or platform key." required wide />
        <Check label="Stay signed in on this device" name="remember" />
      </Form>
    </div>
    <p class="muted">
      To make a key, run <code>spanledger keys create --role admin</code> on the server.
    </p>
  </main>
);
