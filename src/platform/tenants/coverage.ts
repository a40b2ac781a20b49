/** Which tenants a statement or a file is about, as words to follow "covers". Null is every tenant. */
export const coverageOf = (tenantId: string | null): string =>
  tenantId === null ? "all tenants" : `only the tenant ${tenantId}`;
