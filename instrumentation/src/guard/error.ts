/** Why a call was refused. `unavailable` means that a fail-closed guard could not ask the ledger. */
export type DenialReason = "budget_exceeded" | "unpriced_model" | "token_limit" | "rate_limit" | "unavailable";

export interface DeniedBudget {
  readonly id: string;
  readonly name: string;
  /** In dollars. Null where the key may not see the amount. */
  readonly limitUsd: number | null;
  readonly remainderUsd: number | null;
}

export interface Denial {
  readonly reason: DenialReason;
  readonly budget?: DeniedBudget | null;
  readonly resetsAt?: Date | null;
  readonly retryAfterSeconds?: number | null;
}

const BRAND = Symbol.for("spanledger.BudgetExceededError");

/** The guard refused a call, which therefore never reached the provider. */
export class BudgetExceededError extends Error {
  override readonly name = "BudgetExceededError";
  readonly code = "budget_exceeded";
  /** "Payment Required". LangChain and other layers that retry go by this, and leave such an error alone. */
  readonly status = 402;
  readonly reason: DenialReason;
  readonly budget: DeniedBudget | null;
  readonly resetsAt: Date | null;
  readonly retryAfterSeconds: number | null;

  constructor(message: string, denial: Denial) {
    super(message);
    this.reason = denial.reason;
    this.budget = denial.budget ?? null;
    this.resetsAt = denial.resetsAt ?? null;
    this.retryAfterSeconds = denial.retryAfterSeconds ?? null;
    Object.defineProperty(this, BRAND, { value: true });
  }

  /** True also for an error from another copy of the package, as when the flag's copy guards a bundle's calls. */
  static override [Symbol.hasInstance](value: unknown): value is BudgetExceededError {
    return typeof value === "object" && value !== null && BRAND in value;
  }
}
