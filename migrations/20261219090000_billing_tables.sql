-- routines:format 1

create schema billing;

create table billing.customer (
  id integer primary key,
  name text not null,
  monthly_fee numeric(10, 2) not null default 0,
  billing_day smallint not null default 1 check (billing_day between 1 and 28)
);

create table billing.usage (
  customer_id integer not null references billing.customer,
  day date not null,
  cost numeric(10, 2) not null,
  primary key (customer_id, day)
);

create table billing.bill (
  id bigint generated always as identity primary key,
  customer_id integer not null references billing.customer,
  bill_to date not null,
  amount numeric(12, 2) not null,
  note text,
  issued_at timestamptz not null default now(),
  unique (customer_id, bill_to)
);

-- One row for each statement that issued bills.
create table billing.run (
  id bigint generated always as identity primary key,
  bills integer not null,
  total numeric(14, 2) not null
);
