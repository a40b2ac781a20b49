import type { Command } from "commander";
import { audit } from "../platform/access/audit.ts";
import { deleteSessionsOf, listSessions } from "../platform/access/session-store.ts";
import { UserError } from "../platform/errors.ts";
import { formatTable } from "./table.ts";
import { commandActor, withExistingLedger } from "./with-app.ts";

export function addSessionsCommands(program: Command): void {
  const sessions = program.command("sign-ins").description("see and end people's sessions in the console");
  sessions
    .command("list")
    .description("list who is signed in by single sign-on")
    .action((_options: unknown, command: Command) =>
      withExistingLedger(command, async ({ db }) => {
        const all = await listSessions(db);
        const rows = all.map((one) => [one.name, one.subject, one.groups.join(", "), one.created_at, one.expires_at]);
        console.log(formatTable(["name", "subject", "groups", "signed in", "expires"], rows));
      }),
    );
  sessions
    .command("end <person>")
    .description("sign a person out everywhere, by their name or subject")
    .action((person: string, _options: unknown, command: Command) =>
      withExistingLedger(command, async ({ db }) => {
        const count = await db.transaction(async (tx) => {
          const ended = await deleteSessionsOf(tx, person);
          if (ended === 0) {
            throw new UserError("no_such_session", 'Nobody of that name is signed in: see "spanledger sign-ins list".');
          }
          await audit(tx, { actor: commandActor(), tenantId: null, action: "session.ended", detail: { person } });
          return ended;
        });
        console.log(`Ended ${count} session(s).`);
      }),
    );
}
