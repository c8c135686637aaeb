import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { CamelCasePlugin } from 'kysely';
import { snakeCase } from '../../src/codegen/casing.js';
import { failureOf } from '../support/database.js';
import { Project } from '../support/project.js';

const nested = (n: number, open: string, close: string) =>
  `begin ${open.repeat(n)} return 1; ${close.repeat(n)} return 0; end`;
const sum = (n: number, term: string) => Array(n).fill(term).join(' + ');
const outputs = (n: number) => Array.from({ length: n }, (_, i) => `o${i}: t.int4().nullable()`);

/** Each takes how many times the limit it should be. */
const LARGE = {
  ifs: (k) =>
    `fn('ifs', { returns: t.int4(), body: plpgsql«${nested(1000 * k, 'if true then ', 'end if; ')}» })`,
  blocks: (k) => `fn('blocks', { returns: t.int4(), body: plpgsql«${nested(1000 * k, 'begin ', 'end; ')}» })`,
  total: (k) =>
    `fn('total', { args: { a: t.int4() }, returns: t.inferred(), body: sql«select ${sum(2000 * k, 'a')} as n» })`,
  shown: (k) => `view('shown', { query: sql«select ${sum(2000 * k, '1')} as n» })`,
  wide: (k) => `procedure('wide', { out: { ${outputs(100 + k - 1)} }, body: plpgsql«begin o99 := 1; end» })`,
};

const declaring = (k: number) =>
  Object.entries(LARGE)
    .map(([name, make]) => `\nexport const ${name} = ${make(k)};`)
    .join('');

test('bodies at the limits work, and each that is past one is refused on its own line', async () => {
  const { api, pool, project } = await Project.of(declaring(1)).deploy();
  expect([
    await api.ifs(pool),
    await api.blocks(pool),
    await api.total(pool, { a: 1 }),
    (await api.wide(pool)).o99,
  ]).toEqual([1, 1, [{ n: 2000 }], 1]);
  expect((await project.declare(declaring(2)).diagnostics()).map(({ code, line }) => [code, line])).toEqual(
    [2, 3, 4, 5, 6].map((line) => ['too-large', line]),
  );
});

test('JSON at the limit of nesting works, and far deeper JSON is refused for that reason', async () => {
  const { api, pool } = await Project.of(
    `export const size = fn('size', { args: { doc: t.jsonb() }, returns: t.int4(), body: sql«select length(doc::text)» });`,
  ).deploy();
  const deep = (levels: number) => JSON.parse('['.repeat(levels) + ']'.repeat(levels));
  expect(await api.size(pool, { doc: deep(2000) })).toBe(4000);
  expect((await failureOf(api.size(pool, { doc: deep(100_000) }))).message).toMatch(
    'argument "doc": the JSON is nested too deeply',
  );
});

test('names that CamelCasePlugin cannot turn back are an error, and are judged as the plugin has them', async () => {
  const plugin = new CamelCasePlugin();
  fc.assert(
    fc.property(
      fc.string({ unit: fc.constantFrom(...'aB_1éÉ'), minLength: 1 }),
      (key) => snakeCase(key) === plugin.snakeCase(key),
    ),
    { seed: 1, numRuns: 2000 },
  );
  const source = `export const f = fn('f', { returns: t.table({ pos_x_max: t.int4(), line_1: t.int4(), full_name: t.text() }), body: sql«select 1, 2, 'x'» });`;
  const tables = 'create table "User" ("userID" int4)';
  expect(await Project.of(source, tables, { casing: 'camel' }).diagnostics()).toMatchObject([
    {
      code: 'camel-case',
      message: expect.stringContaining(
        'public."User", "userID" of public."User" and "pos_x_max" of public.f',
      ),
    },
  ]);
  const { api, pool } = await Project.of(source, tables, {
    casing: 'camel',
    checks: { 'camel-case': 'off' },
  }).deploy();
  expect(await api.f(pool)).toEqual([{ posXMax: 1, line1: 2, fullName: 'x' }]);
});
