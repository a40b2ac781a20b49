type Method = (this: Record<string, unknown>, ...args: unknown[]) => unknown;

const WRAPPED = Symbol.for("spanledger.wrapped");

/**
 * Puts `around` in place of a method of a class, once. `proceed` calls the original with `args` as they then are.
 * Returns whether the class has such a method.
 */
export function wrapMethod(
  owner: unknown,
  name: string,
  around: (self: Record<string, unknown>, args: unknown[], proceed: () => unknown) => unknown,
): boolean {
  const prototype: Record<string, Method | undefined> | undefined =
    typeof owner === "function" ? owner.prototype : undefined;
  const original = prototype?.[name];
  if (!prototype || typeof original !== "function") return false;
  if (WRAPPED in original) return true;
  const value: Method = function (...args) {
    return around(this, args, () => original.apply(this, args));
  };
  Object.defineProperty(value, WRAPPED, { value: true });
  Object.defineProperty(prototype, name, { value, configurable: true, writable: true });
  return true;
}
