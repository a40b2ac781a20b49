-- Older code: survives

-- Finds the rules with `each` that a budget on one member may stand in for.
create index budgets_with_each on budgets (each, tenant_id) where each is not null;
