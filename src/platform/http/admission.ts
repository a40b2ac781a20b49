import { type Caller, requireRole } from "../access/caller.ts";
import { UserError } from "../errors.ts";
import type { Route, RouteAnswer } from "./route.ts";

/**
 * Chooses what answers a caller on a route, or throws a 403. A route that says nothing about them is closed to a
 * customer, and open to an auditor only if it is a GET for people.
 */
export function answerFor(route: Route, caller: Caller): RouteAnswer {
  if (route.role === "public") return route;
  if (caller.role === "customer") {
    if (route.forCustomer) return route.forCustomer;
    const message = "The customer role may read only /api/v1/usage/statement and /api/v1/usage/breakdown.";
    throw new UserError("forbidden", message, 403);
  }
  if (caller.role === "auditor") {
    if (route.method === "GET" && route.role !== "ingest") return route;
    throw new UserError("forbidden", `The auditor role only reads. This needs the ${route.role} role.`, 403);
  }
  requireRole(caller, route.role);
  return route;
}

/** The roles that may call a route, for its description. */
export function rolesSentence({ role, method, forCustomer }: Route): string {
  if (role === "public") return "Needs no key.";
  return [
    `Needs a key with the ${role} role, when keys are on.`,
    ...(method === "GET" && role !== "ingest" ? ["An auditor may call it too."] : []),
    ...(forCustomer ? ["A customer gets the parameters and the answer under x-customer."] : []),
  ].join(" ");
}
