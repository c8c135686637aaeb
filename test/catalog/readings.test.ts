import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { snapshotCatalog } from '../../src/catalog/read.js';
import { Connection } from '../../src/database/connection.js';
import { clientOn, createDatabase } from '../support/database.js';

const SCHEMA = `create schema app; create sequence app.seq; create collation app.plain from "C";
  create type mood as enum ('a', 'b'); create domain size as int4 check (value > 0); create type pair as (n int4, m mood);
  create function twice(n int4) returns int4 immutable return n * 2;
  create function touch() returns trigger language plpgsql as 'begin return new; end';
  create table parent (id int4 primary key default nextval('app.seq'), name text collate app.plain, s size, p pair[]);
  create table child (id int4 references parent, m mood default 'a', n int4 default twice(1) constraint small check (twice(n) < 9));
  create index doubled on child (twice(n));
  create view low as select id, name from parent; create view high as select *, 'a'::mood as m from low;
  create materialized view kept as select id, twice(id) from parent; create index kept_id on kept (id);
  create function rows() returns setof pair begin atomic select null::pair; end; create view of_rows as select * from rows();
  create trigger touch before update of n on child for each row when (new.m = 'a') execute function touch();
  create policy own on child using (twice(id) > 0)`;

/** Each may fail for what came before it, which changes nothing. */
const CHANGES =
  `alter table parent add more int4; alter table parent rename id to key; alter table parent rename name to title;
  alter table parent rename to elder; alter table parent alter name set not null; alter table parent alter id drop default;
  alter table child rename n to count; alter table child drop constraint small; alter table child rename constraint small to tiny;
  alter table child drop constraint child_id_fkey; alter table child alter n drop default; alter table child enable row level security;
  alter table child add other pair; alter table child disable trigger touch; alter table child drop m cascade; create unique index on child (id);
  alter sequence app.seq rename to counter; alter schema app rename to moved; alter collation app.plain rename to bare;
  alter type mood add value 'c'; alter type mood rename value 'a' to 'z'; alter type mood rename to feeling;
  alter type pair add attribute x text; alter type pair rename attribute n to k; comment on type pair is 'A pair.'; revoke usage on type pair from public;
  alter domain size set not null; alter domain size set default 3; alter domain size add check (twice(value) > 0); alter domain size drop constraint size_check;
  create or replace function twice(n int4) returns int4 immutable return n + n; alter function twice rename to double; alter function twice strict;
  drop function twice cascade; create operator ### (rightarg = int4, function = twice); create cast (pair as text) with inout;
  comment on function touch is 'Touches.'; comment on function touch is null; comment on column low.id is 'Its id.'; comment on trigger touch on child is 'T.';
  create or replace view low as select distinct id, name from parent; grant select (id) on low to public; alter view high alter id set default 1;
  create rule nothing as on delete to low do instead nothing; drop view high; alter view low set (security_barrier);
  drop index doubled; alter index doubled rename to twofold; drop index kept_id; alter index kept_id rename to renamed; create index on kept (twice);
  alter policy own on child to pg_monitor; alter policy own on child rename to mine; drop trigger touch on child; alter trigger touch on child rename to poke;
  create extension citext; alter extension citext add function touch; alter extension citext add view low; drop table child`.split(
    /;\s+/,
  );

/** The order of what an object uses means nothing. */
const plain = (catalog) => ({
  ...catalog,
  objects: [...catalog.objects.values()].map((object) => ({
    ...object,
    uses: object.uses.map((use) => JSON.stringify(use)).sort(),
  })),
});

test('a reading that starts from the last equals one that starts afresh, whatever has run between', async () => {
  const order = fc.shuffledSubarray(CHANGES, { minLength: CHANGES.length });
  const ran = new Set();
  const property = fc.asyncProperty(order, async (changes) => {
    const { url, rows } = await createDatabase();
    const [client, other] = [await clientOn(url), await clientOn(url)];
    other.setMaxListeners(0);
    const following = new Connection(client);
    await rows(SCHEMA);
    for (const change of ['select', ...changes]) {
      if (!(await rows(change).catch(() => false))) continue;
      ran.add(change);
      const [followed, fresh] = await Promise.all([following, new Connection(other)].map(snapshotCatalog));
      expect([change, plain(followed)]).toEqual([change, plain(fresh)]);
    }
  });
  await fc.assert(property, {
    seed: 1220,
    numRuns: Number(process.env.PROPERTY_RUNS ?? 4),
    endOnFailure: true,
  });
  expect(ran.size / CHANGES.length).toBeGreaterThan(0.85);
});
