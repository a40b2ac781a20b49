import { errorCode, errorMessage, RetryableError, UserError } from "../errors.ts";
import type { Log } from "../log.ts";
import { isStalePlan, isUnavailable } from "../postgres/database.ts";
import { isLockTimeout } from "../postgres/lock-waits.ts";

/** What to tell a client about any failure. One that nobody expected is logged, and its text is not sent. */
export function describeFailure(error: unknown, log: Log): UserError {
  if (error instanceof UserError) return error;
  if (isUnavailable(error)) {
    return new RetryableError("database_unavailable", "The database cannot be reached just now. Try again.", 2);
  }
  if (isStalePlan(error)) return new RetryableError("totals_regrouped", `${errorMessage(error)} Try again.`, 1);
  if (isLockTimeout(error)) {
    return new RetryableError(
      "table_locked",
      "Another database session has locked a table that this needs. Try again.",
      5,
    );
  }
  // Fastify's own refusals: a body that is too large, not JSON, or of a type that the route does not take.
  const status = error instanceof Error && "statusCode" in error ? Number(error.statusCode) : 500;
  if (status === 415) return new UserError("bad_request", "Set Content-Type to application/json.", status);
  if (status >= 400 && status < 500) return new UserError("bad_request", errorMessage(error), status);
  log.error(`A request failed: ${error instanceof Error ? error.stack : errorMessage(error)}`, {
    code: errorCode(error),
  });
  return new UserError("internal", "Something went wrong on the server. Its log has the cause.", 500);
}
