-- Older code: survives

-- The requests of the last day that came with an Idempotency-Key, so that a retry gets the first answer again.
create table idempotency_keys (
  -- A hash of the caller and its key.
  id bytea primary key,
  -- A hash of the method, the address and the body.
  request bytea not null,
  state text not null default 'running' check (state in ('running', 'answered', 'broken')),
  status integer,
  headers jsonb,
  answer text,
  created_at timestamptz not null default now()
);
create index idempotency_keys_by_time on idempotency_keys (created_at);
