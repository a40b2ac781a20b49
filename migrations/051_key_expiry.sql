-- Older code: survives
-- Older code takes a key past its expiry, and fails every request of a key whose role it does not know.

alter table api_keys add column expires_at timestamptz;
