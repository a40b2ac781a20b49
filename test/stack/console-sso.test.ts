import type { Page } from "playwright-core";
import { expect, test } from "vitest";
import { eventually } from "../support/eventually.ts";
import { CLIENT, serveOnLoopback, startProvider } from "../support/identity-provider.ts";
import { freePort } from "../support/process.ts";
import { startTestServer } from "../support/server.ts";
import { chat, span } from "../support/spans.ts";
import { axeFindings, fill, follow, loaded, openConsole, press, region, shows } from "./support/browser.ts";

// The console is at localhost and the provider at 127.0.0.1, which a browser treats as two sites.

const ACCOUNTS = {
  analyst: { email: "analyst@example.com", groups: ["finance"] },
  lead: { email: "lead@example.com", groups: ["acme-admins", "beta-customers"] },
  visitor: { email: "visitor@example.com", groups: ["everyone"] },
};
const groups = [
  { group: "finance", role: "auditor" },
  { group: "acme-admins", role: "admin", tenant: "acme" },
  { group: "beta-customers", role: "customer", tenant: "beta" },
];

async function startCompany(settings = {}) {
  const port = await freePort();
  const url = `http://localhost:${port}`;
  const { issuer } = await startProvider(url, ACCOUNTS);
  const oidc = { ...CLIENT, issuer, public_url: url, groups, ...settings };
  const server = await startTestServer({ http_port: port, access: { oidc } });
  const platform = await server.key("platform");
  const costing = (tenant, cost) =>
    span(chat("openai", "house", 10, 2, { "tenant.id": tenant, "gen_ai.usage.cost": cost }));
  await server.send([costing("acme", 1), costing("beta", 10)], platform);
  return { server, platform, url, otherOrigins: [issuer] };
}

const company = await startCompany();

async function answerProvider(page: Page, account: string) {
  await fill(page, { Account: account });
  await press(page, "Continue");
}

async function signedIn(account: string, search = "", at = company) {
  const opened = await openConsole(at, search);
  await follow(opened.page, "Continue with single sign-on");
  await answerProvider(opened.page, account);
  return opened;
}

/** The browser logs each refusal as an error. */
const expectOnly = (problems: string[], refusal: RegExp) => {
  for (const problem of problems.splice(0)) expect(problem).toMatch(refusal);
};

const sessionsOf = async (subject: string) =>
  (await company.server.app.db.query("select from console_sessions where subject = $1", [subject])).rowCount;

test("a person comes back to the page that they asked for, and signing out ends it in every tab", async () => {
  const { page, problems } = await openConsole(company, "?view=statements&by=tenant_id");
  await shows(page.locator("main"), "Continue with single sign-on");
  expect(await axeFindings(page)).toEqual([]);
  await follow(page, "Continue with single sign-on");
  await answerProvider(page, "analyst");
  await shows(page.locator("main"), /Covers all tenants.*beta.*acme.*\$11\.00/);
  expect(page.url()).toBe(`${company.url}/?view=statements&by=tenant_id`);
  await shows(page.locator(".account"), "analyst@example.com Auditor · All tenants");
  expect(await page.context().cookies(company.url)).toMatchObject([{ httpOnly: true, sameSite: "Lax" }]);
  expect(await page.evaluate("document.cookie")).toBe("");

  const second = await page.context().newPage();
  await second.goto(company.url);
  await shows(region(second, "Today"), "$11.00");
  await press(page, "Sign out");
  await shows(page.locator("h1"), "Sign in");
  await shows(second.locator("h1"), "Sign in");
  expect([await sessionsOf("analyst"), await page.context().cookies(company.url)]).toEqual([0, []]);
  await second.reload();
  await shows(second.locator("h1"), "Sign in");
  expectOnly(problems, /401/);
});

test("a person in two groups chooses a role in each tab, and the audit log names them", async () => {
  const { page } = await signedIn("lead");
  await shows(region(page, "Today"), "$1.00");
  await shows(page.locator("main"), "Your role sees only the tenant acme.");
  const second = await page.context().newPage();
  await second.goto(company.url);
  await second.getByLabel("Role").selectOption("Customer · beta");
  await shows(second.locator("main"), /Covers only the tenant beta.*\$10\.00/);

  await page.bringToFront();
  await follow(page, "Budgets");
  await press(page, "New budget");
  await fill(page, { Name: "Team" });
  await page.getByLabel(/^Limit/).fill("50");
  await page.getByRole("dialog").locator("[type=submit]").click();
  await page.getByRole("article", { name: "Team" }).waitFor();
  const { entries } = await company.server.get("/api/v1/audit?action=budget.", company.platform);
  expect(entries).toMatchObject([{ actor: "lead@example.com (sso:lead)", tenant_id: "acme" }]);
});

test("a person in no group, or one who cancels, is told so and can try again", async () => {
  const { page, problems } = await signedIn("visitor");
  await shows(page.locator("main"), /You have no access.*visitor@example.com, but none of your groups has a role/);
  expect(await axeFindings(page)).toEqual([]);
  await follow(page, "Sign in as someone else");
  await press(page, "Cancel");
  await shows(page.locator("main"), /Signing in did not work.*access_denied/);
  expect(await sessionsOf("visitor")).toBe(0);
  await follow(page, "Back to Spanledger");
  await shows(page.locator("h1"), "Sign in");
  expectOnly(problems, /40[03]/);
});

test("an open page stops showing figures when its session runs out, and signing in returns to it", async () => {
  const brief = await startCompany({ session_hours: 6 / 3_600 });
  const { page, problems } = await signedIn("analyst", "?view=statements", brief);
  await shows(page.locator("main"), "$11.00");
  await page.getByText("Your session has ended. Sign in again.").waitFor();
  expect(await page.getByText("$11.00").count()).toBe(0);
  // The provider still knows the person.
  await follow(page, "Continue with single sign-on");
  await shows(page.locator("h1"), "Statements");
  expectOnly(problems, /401/);
});

test("pages of another site, or of another port of this one, can do nothing with the session", async () => {
  const port = await serveOnLoopback((request, response) => {
    const action = company.url + request.url;
    const html = `<link rel="icon" href="data:,"><form method="post" action="${action}"><button>Send</button></form>`;
    response.setHeader("content-type", "text/html").end(html);
  });
  const others = [`http://localhost:${port}`, `http://127.0.0.1:${port}`];
  const { page } = await signedIn("lead");
  await loaded(page);
  const before = await sessionsOf("lead");
  const other = await page.context().newPage();
  const refusals = [];
  for (const origin of others) {
    for (const path of ["/auth/sign-out", "/api/v1/corrections/1/undo"]) {
      await other.goto(origin + path);
      const [reply] = await Promise.all([other.waitForResponse(company.url + path), press(other, "Send")]);
      refusals.push(reply.status());
      await other.waitForURL(company.url + path);
    }
    await other.goto(origin);
    await other.evaluate(
      `fetch("${company.url}/auth/sign-out", { method: "POST", credentials: "include" }).catch(() => {})`,
    );
    const summary = `${company.url}/api/v1/usage/summary`;
    const read = `fetch("${summary}", { credentials: "include" }).then(() => "read", () => "refused")`;
    expect(await other.evaluate(read)).toBe("refused");
    const [reply] = await Promise.all([other.waitForResponse(summary), other.evaluate(`location.href = "${summary}"`)]);
    refusals.push(reply.status());
    await other.waitForURL(summary);
  }
  // Signing out takes no form. From another site a form goes without the cookie, so its request is a stranger's.
  expect(refusals).toEqual([415, 403, 403, 415, 401, 403]);
  expect(await sessionsOf("lead")).toBe(before);
  await page.bringToFront();
  await page.reload();
  await shows(region(page, "Today"), "$1.00");
});

test("keys work beside it, and signing out with one reaches the tabs that hold their own", async () => {
  const { page } = await openConsole(company);
  const tabs = [page, await page.context().newPage(), await page.context().newPage()];
  for (const tab of tabs) {
    await tab.goto(company.url);
    await tab.getByText("Use an API key").click();
    await fill(tab, { "API key": company.platform });
    await press(tab, "Sign in");
    await shows(region(tab, "Today"), "$11.00");
  }
  const [first, open, away] = tabs;
  await away.goto("about:blank");
  await press(first, "Sign out");
  await shows(open.locator("main"), "You signed out in another tab.");
  await away.goBack();
  await shows(away.locator("h1"), "Sign in");
  for (const tab of tabs) {
    await eventually(async () =>
      expect(await tab.evaluate("JSON.stringify([localStorage, sessionStorage])")).not.toContain("slk_"),
    );
  }
});
