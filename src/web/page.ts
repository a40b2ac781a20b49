import { escapeHtml } from "../platform/http/html.ts";

/** The page may talk to its own server and to nothing else, and no string can become markup or code. */
export const PAGE_HEADERS = {
  "content-security-policy": [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "font-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join("; "),
  "cross-origin-opener-policy": "same-origin",
  // Addresses hold filters, and so user ids.
  "referrer-policy": "same-origin",
  "cache-control": "no-cache",
} as const;

interface PageFacts {
  readonly keysRequired: boolean;
  /** The console's public address, if single sign-on is configured. */
  readonly signOnUrl: string | undefined;
  /** Whether the browser sent a session's cookie, which its scripts cannot see. The session may have ended. */
  readonly hasSession: boolean;
}

/** Addresses are relative, so that a proxy can serve the console under a path. */
export const pageHtml = ({ keysRequired, signOnUrl = "", hasSession }: PageFacts): string => `<!doctype html>
<html lang="en" data-keys="${keysRequired ? "required" : "optional"}" data-sign-on="${escapeHtml(signOnUrl)}" data-session="${hasSession}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Spanledger</title>
<link rel="icon" href="console/icon.svg">
<link rel="stylesheet" href="console/console.css">
<script type="module" src="console/console.js"></script>
</head>
<body><noscript>The console needs JavaScript. Its figures are also in the API: see openapi.json.</noscript></body>
</html>
`;
