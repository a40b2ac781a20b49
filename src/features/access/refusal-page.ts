import type { FastifyReply } from "fastify";
import type { UserError } from "../../platform/errors.ts";
import { escapeHtml } from "../../platform/http/html.ts";

const HEADERS = {
  "content-security-policy":
    "default-src 'none'; style-src 'self'; font-src 'self'; img-src 'self'; frame-ancestors 'none'",
  "cache-control": "no-store",
  // The callback's address holds a code.
  "referrer-policy": "no-referrer",
};

/** The page for a sign-in that did not work. It has the console's styles, and needs no script. */
export function sendRefusal(reply: FastifyReply, { code, status, message }: UserError): FastifyReply {
  const [title, step, query] =
    code === "no_role"
      ? ["You have no access", "Sign in as someone else", "?ask_again=true"]
      : ["Signing in did not work", "Try again", ""];
  const page = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · Spanledger</title>
<link rel="icon" href="../console/icon.svg">
<link rel="stylesheet" href="../console/console.css">
</head>
<body>
<main class="gate">
<div class="card">
<h1>${title}</h1>
<p>${escapeHtml(message)}</p>
<a class="button primary" href="sign-in${query}">${step}</a>
</div>
<p><a href="../">Back to Spanledger</a></p>
</main>
</body>
</html>
`;
  return reply.code(status).headers(HEADERS).type("text/html; charset=utf-8").send(page);
}
