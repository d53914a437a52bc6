-- PostgreSQL 12 or later, for sql-billing.ini:  psql -U nodegk -f sql-billing.sql billing

CREATE TABLE accounts (
  name     text PRIMARY KEY,  -- the endpoint's H.323 ID
  password text NOT NULL,     -- H.235 needs it in clear
  number   text NOT NULL UNIQUE,
  paid     numeric(12, 4) NOT NULL DEFAULT 0,
  active   boolean NOT NULL DEFAULT true
);

-- The longest prefix counts. A number without a tariff cannot be called.
CREATE TABLE tariffs (
  prefix     text PRIMARY KEY,
  per_minute numeric(8, 4) NOT NULL CHECK (per_minute >= 0)
);

CREATE FUNCTION price_of(called text) RETURNS numeric LANGUAGE sql STABLE AS $$
  SELECT per_minute FROM tariffs WHERE starts_with(called, prefix) ORDER BY length(prefix) DESC LIMIT 1
$$;

-- A call keeps the price that it started with. Writing a record twice charges it once.
CREATE TABLE calls (
  gatekeeper      text NOT NULL,
  session_id      text NOT NULL,
  account         text NOT NULL,
  called          text NOT NULL,
  per_minute      numeric(8, 4),
  setup_time      timestamp,
  connect_time    timestamp,
  disconnect_time timestamp,
  seconds         integer NOT NULL DEFAULT 0,
  cause           integer,
  cost            numeric(12, 4) GENERATED ALWAYS AS (seconds * per_minute / 60) STORED,
  PRIMARY KEY (gatekeeper, session_id)
);
CREATE INDEX ON calls (account);

CREATE VIEW balances AS
  SELECT name, active, paid - coalesce((SELECT sum(cost) FROM calls WHERE account = name), 0) AS balance FROM accounts;

-- A free call has no limit. Calls that run at the same time may each use the whole balance.
CREATE FUNCTION authorize_call(caller text, called text, answering boolean)
RETURNS TABLE (accept boolean, credittime numeric) LANGUAGE sql STABLE AS $$
  SELECT active AND price IS NOT NULL, floor(60 * balance / nullif(price, 0))
  FROM balances, (SELECT CASE WHEN answering THEN 0 ELSE price_of(called) END AS price) AS tariff
  WHERE name = caller
$$;
