import { readdirSync, rmSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { TABLES } from '../plan/cases.js';
import { declarationsOf, knobs } from '../plan/web.js';
import { SERVER } from '../support/database.js';
import { Project } from '../support/project.js';
import { passOn, proxyTo } from '../support/proxy.js';

// Each project then has a cache of its own.
delete process.env.PG_ROUTINES_CACHE;

const MORE_TABLES = `${TABLES}; create table note (id int4 primary key, said text, n int4)`;

/** Beside the web: what depends on others in ways that PostgreSQL does not record. Some settings are mistakes. */
const loose = {
  width: fc.constantFrom('id', 'id, said', 'said', 'id, n::int8 as n'),
  overload: fc.boolean(),
  reads: fc.constantFrom('id', 'id', 'said', 'extra'),
  raises: fc.boolean(),
  triggered: fc.constantFrom('note', 'note', 'item'),
  isWritable: fc.boolean(),
  twin: fc.constantFrom('', '', '', '', 'every_note', 'pick'),
  base: fc.constantFrom('note', 'note', 'note', 'inferred()'),
};

const looseOf = ({ width, overload, reads, raises, triggered, isWritable, twin, base }) => `
  export const narrow = view('narrow', { query: sql«select distinct ${width} from ${base}», ${isWritable ? 'insteadOf: { delete: plpgsql«null;» }' : ''} });
  export const everyNote = view('every_note', { query: sql«select *, pick(id) from note» });
  export const pick = fn('pick', { args: { it: t.int8() }, returns: t.int8(), body: sql«select it» });
  ${overload ? `export const pickSmall = fn('pick', { args: { it: t.int4() }, returns: t.text(), body: sql«select it::text» });` : ''}
  export const inferred = fn('inferred', { returns: t.inferred(), body: sql«select * from narrow» });
  export const above = view('above', { query: sql«select * from inferred()» });
  export const stop = fn('stop', { body: plpgsql«begin ${raises ? `raise 'no';` : ''} end» });
  export const reading = fn('reading', { returns: t.text(), body: plpgsql«declare r record; begin select * into r from note; return r.${reads}; end» });
  export const soft = fn('soft', { volatility: 'stable', body: plpgsql«begin if to_regclass('x') is null then perform said from above; end if; ${isWritable ? 'delete from narrow;' : ''} end» });
  export const upsert = fn('upsert', { body: plpgsql«begin insert into note (id) values (1) on conflict (${reads === 'said' ? 'n' : 'id'}) do nothing; end» });
  export const touch = fn('touch', { returns: t.trigger(), body: plpgsql«begin new.said := ''; return new; end» });
  export const touched = trigger('touched', { on: '${triggered}', timing: 'before', events: ['insert'], function: touch });
  ${twin && `export const twin = view('${twin}', { query: sql«select 1 as n» });`}`;

const BY_HAND = [
  'alter table note add if not exists extra text',
  'create unique index on note (n)',
  'alter table note alter said set not null',
  `comment on table note is 'Notes.'`,
  'create or replace function pick(it int2) returns bool return true',
  'alter table note alter n type int8',
  'drop table if exists other; create table other (id int4)',
];

/** All that a run says and writes, without the times in the names of migrations. */
async function outcomeOf(project: Project) {
  const { diagnostics, warnings, hazards, coverage } = await project.generate().catch((error) => {
    if (!error.diagnostics) throw error;
    return error;
  });
  const files = Object.values({ ...project.snapshot('migrations'), ...project.snapshot('generated') });
  const said = JSON.stringify({ diagnostics, warnings, hazards, coverage }, null, 1);
  return { isRefused: !!diagnostics, said: said.replaceAll(project.cwd, '').replace(/\d{14}/g, ''), files };
}

const forget = (project: Project) => rmSync(project.path('node_modules/.cache'), { recursive: true });

test('over random edits, a run that remembers the last says and writes what a cold one does', async () => {
  const all = { ...knobs, ...loose };
  const edit = fc.oneof(...Object.entries(all).map(([name, values]) => fc.record({ [name]: values })), {
    arbitrary: fc.record({ byHand: fc.constantFrom(...BY_HAND) }),
    weight: 4,
  });
  const sound = {
    width: 'id',
    overload: false,
    reads: 'id',
    raises: false,
    triggered: 'note',
    isWritable: false,
    twin: '',
    base: 'note',
  };
  const refusals = new Set();
  const property = fc.asyncProperty(
    fc.record(knobs),
    fc.array(edit, { minLength: 12 }),
    async (start, edits) => {
      const [warm, cold] = [Project.of('', MORE_TABLES), Project.of('', MORE_TABLES)];
      let state = { ...start, ...sound };
      for (const { byHand, ...change } of [{}, ...edits]) {
        const source = declarationsOf({ ...state, ...change }) + looseOf({ ...state, ...change });
        for (const project of [warm, cold]) if (byHand) await project.addMigration(byHand);
        const [got, wanted] = await Promise.all(
          [warm, cold].map((project) => outcomeOf(project.declare(source))),
        );
        expect({ byHand, change, ...got }).toEqual({ byHand, change, ...wanted });
        forget(cold);
        refusals.add(got.isRefused);
        if (!got.isRefused) state = { ...state, ...change };
      }
    },
  );
  await fc.assert(property, {
    seed: 1220,
    numRuns: Number(process.env.PROPERTY_RUNS ?? 2),
    endOnFailure: true,
  });
  expect(refusals.size).toBe(2);
}, 1_200_000);

test('after an edit, only what depends on it is installed and checked again', async () => {
  const proxy = await proxyTo(SERVER);
  const source = (n: number) => `
    export const f = fn('f', { returns: t.int4(), body: sql«select ${n}» });
    export const caller = fn('caller', { body: plpgsql«begin perform f(); end» });
    export const user = view('uses_f', { query: sql«select f()» });
    export const apart = view('apart', { query: sql«select id from note» });
    export const alone = fn('alone', { body: plpgsql«begin perform from item; end» });`;
  const project = Project.of(source(1), MORE_TABLES, { shadow: { url: proxy.url } });
  await project.generate();
  async function workAfter(edit: () => unknown) {
    let sent = '';
    proxy.onStep = (step) => ((sent += `${step.text}\n`), passOn(step));
    await edit();
    await project.generate();
    const names = (pattern) => [...new Set(Array.from(sent.matchAll(pattern), ([, name]) => name))].sort();
    return {
      installed: names(/^savepoint attempt\ncreate \w+ public\.(\w+)/gm),
      checked: names(/check_function_bodies = on; create or replace function public\.(\w+)/g),
    };
  }
  expect(await workAfter(() => project.declare(source(2)))).toEqual({
    installed: ['f', 'uses_f'],
    checked: ['caller', 'f'],
  });
  expect(await workAfter(() => project.addMigration('alter table note add more text'))).toEqual({
    installed: ['apart'],
    checked: [],
  });
});

test('the reading that is kept with a snapshot serves each branch that starts from it', async () => {
  // A replay that takes this long is saved.
  const project = Project.of('', 'create table a (n int4); select pg_sleep(1)', { shadow: undefined });
  await project.generate();
  expect(readdirSync(project.path('node_modules/.cache/pg-routines')).join()).toMatch(/reading-/);
  for (const [type, written] of [
    ['text', 'string'],
    ['bool', 'boolean'],
  ]) {
    await project.write({ 'migrations/0002.sql': `alter table a add b ${type} not null` }).generate();
    expect(project.read('generated/database.ts')).toContain(`b: ${written};`);
  }
});
