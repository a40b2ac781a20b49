-- Older code: survives

-- People who are signed in to the console by single sign-on. The cookie's secret is stored only as a hash.
create table console_sessions (
  secret_hash bytea primary key,
  issuer text not null,
  subject text not null,
  name text not null,
  -- Those of the person's groups that the configuration named. Their roles are looked up at each request.
  groups text[] not null,
  created_at timestamptz not null default now(),
  expires_at timestamptz not null
);
