import { expect, test } from '@jest/globals';
import { Kysely, PostgresDialect } from 'kysely';
import { RoutinesDialect } from 'pg-routines/kysely';
import { Project } from '../support/project.js';
import { nativePool, spans, tracedPool } from './pools.js';

const SOURCE = `export const doc = rowType('doc', { body: t.jsonb() });
  export const echo = fn('echo', { args: { docs: t.table(doc) }, returns: t.table(doc), body: sql«select * from unnest(docs)» });`;
const docs = (length: number) => Array.from({ length }, () => ({ body: '123' }));

test('OpenTelemetry gets a span for each call, on pg and on our dialect', async () => {
  const { api, url } = await Project.of(SOURCE, 'create table item (name text)').deploy();
  const pool = tracedPool(url);
  const db = new Kysely({ dialect: new RoutinesDialect({ pool }) });
  for (const on of [pool, db]) {
    spans.reset();
    for (const length of [1, 65]) expect(await api.echo(on, { docs: docs(length) })).toEqual(docs(length));
    const texts = spans.getFinishedSpans().map(({ attributes }) => String(attributes['db.query.text']));
    expect(texts.filter((text) => text.includes('"echo"'))).toHaveLength(2);
  }
  expect(await db.insertInto('item').values({ name: 'a' }).returningAll().execute()).toEqual([{ name: 'a' }]);
});

test("on pg-native, wrappers are right, directly or through Kysely's dialect, and ours refuses it", async () => {
  const { api, url } = await Project.of(SOURCE).deploy();
  const pool = nativePool(url);
  for (const db of [pool, new Kysely({ dialect: new PostgresDialect({ pool }) })])
    for (const length of [1, 65]) expect(await api.echo(db, { docs: docs(length) })).toEqual(docs(length));
  const ours = new Kysely({ dialect: new RoutinesDialect({ pool }) });
  await expect(api.echo(ours, { docs: [] })).rejects.toThrow("needs pg's JavaScript client");
});
