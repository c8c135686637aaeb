import assert from 'node:assert/strict';
import { execute } from '../runtime/drivers/driver.js';
import { driverFor } from '../runtime/drivers/index.js';
import { InputError, type CallOptions, type Db } from '../runtime/index.js';
import * as api from './conformance-schema.js';

/** One thing that must hold on every kind of `db`. */
export interface ConformanceCheck {
  readonly name: string;
  /** Throws if it does not hold. `'refused'` means that the call was clearly refused, for want of an optional part. */
  readonly run: (db: Db) => Promise<'passed' | 'refused'>;
}

const AWKWARD = [
  '',
  ' ',
  'NULL',
  `"'\\,(){}$1`,
  'é😀\n',
  '2024-03-10T00:00:00.000Z',
  '{"a":1}',
  '007',
  'true',
];

function samples(length: number): api.Sample[] {
  const full = (i: number): api.Sample => ({
    a_int4: i,
    a_int8: 2n ** 63n - 1n,
    a_float8: 0.1 + 0.2,
    a_numeric: '12345678901234567890.100',
    a_bool: i % 4 === 0,
    a_text: AWKWARD[i % AWKWARD.length],
    a_bytea: new Uint8Array([0, 92, 255]),
    a_jsonb: { some_key: ['123'] },
    a_date: '2024-02-29',
    a_timestamptz: new Date(1710037800123),
    a_interval: 'P1DT2H',
    a_uuid: '00000000-0000-0000-0000-0000000000ff',
    list: [...AWKWARD, null],
  });
  const empty = Object.fromEntries(Object.keys(full(0)).map((key) => [key, null]));
  return Array.from({ length }, (_, i) => (i % 2 === 0 ? full(i) : { ...empty, a_int4: i }));
}

/** A test runner may give the values another realm's prototypes. */
const same = (actual: unknown, expected: unknown): void =>
  assert.deepEqual(structuredClone(actual), structuredClone(expected));

async function cancelled(db: Db, options: CallOptions, code: string): Promise<void> {
  const error: unknown = await api.nap(db, { seconds: 20 }, options).catch((thrown: unknown) => thrown);
  if (error instanceof InputError) throw error;
  assert.equal((error as { code?: unknown } | undefined)?.code, code, 'the statement was not cancelled');
}

const REQUIRED: Readonly<Record<string, (db: Db) => Promise<void>>> = {
  async 'text and null arrive as they are'(db) {
    for (const value of [...AWKWARD, null]) same(await api.same(db, { value }), value);
  },
  async 'a set of any size arrives whole, with values of every type'(db) {
    for (const rows of [0, 2, 300].map(samples)) same(await api.echo(db, { rows }), rows);
  },
  async 'calls at the same time get their own results'(db) {
    same(await Promise.all(AWKWARD.map((value) => api.same(db, { value }))), AWKWARD);
  },
  async 'a procedure gives plain outputs'(db) {
    same(await api.halve(db, { n: 7 }), { half: 3, is_odd: true });
  },
  async 'a declared failure keeps its code, detail and hint'(db) {
    const error: unknown = await api.fail(db).catch((thrown: unknown) => thrown);
    assert.ok(api.fail.failed(error, 'refused'), `the server's error was not recognised: ${String(error)}`);
    same([error.code, error.detail, error.hint], ['RT001', 'why', 'how']);
  },
  async 'a violation names its constraint'(db) {
    await assert.rejects(api.put(db, { rows: [{ a_int4: 1 }, { a_int4: 1 }] }), {
      code: '23505',
      constraint: 'stored_pkey',
    });
  },
};

const OPTIONAL: typeof REQUIRED = {
  async 'a procedure gives outputs of any type'(db) {
    same(await api.nextDay(db, { day: '2024-02-28' }), { later: '2024-02-29' });
  },
  async 'so does one that commits'(db) {
    same(await api.nextDayForGood(db, { day: '2024-02-28' }), { later: '2024-02-29' });
  },
  async 'a stream gives every row'(db) {
    const rows: api.Sample[] = [];
    for await (const row of api.echo.stream(db, { rows: samples(5) }, { size: 2 })) rows.push(row);
    same(rows, samples(5));
  },
  async 'a batch is stored wholly or not at all'(db) {
    await api.put.batched(db, { rows: samples(3) }, { size: 2 });
    same((await api.take(db)).sort(), [0, 1, 2]);
    await assert.rejects(api.put.batched(db, { rows: [...samples(3), { a_int4: 0 }] }, { size: 2 }), {
      code: '23505',
    });
    same(await api.take(db), []);
  },
  async 'settings hold for one call'(db) {
    same(
      [await api.setting(db, {}, { settings: { 'app.checked': 'yes' } }), await api.setting(db)],
      ['yes', ''],
    );
  },
  'a timeout ends the statement': (db) => cancelled(db, { timeout: 100 }, 'timeout'),
  'a signal ends the statement': (db) => cancelled(db, { signal: AbortSignal.timeout(100) }, 'aborted'),
};

function checksOf(bodies: typeof REQUIRED, mayBeRefused: boolean): ConformanceCheck[] {
  return Object.entries(bodies).map(([name, body]) => ({
    name,
    async run(db) {
      const driver = driverFor(db);
      assert.ok(driver, 'this is no db that a wrapper takes');
      for (const statement of api.SETUP) await driver.use((session) => execute(session, statement));
      try {
        await body(db);
        return 'passed';
      } catch (error) {
        if (mayBeRefused && error instanceof InputError && error.code === 'unsupported') return 'refused';
        throw error;
      }
    },
  }));
}

/**
 * Checks for an adapter of your own. Each makes the schema `routines_conformance` afresh, so run them one at a time,
 * on a database for tests, and outside any transaction.
 *
 * @example
 * for (const { name, run } of conformanceChecks) test(name, async () => void (await run(adapt({ query }))));
 */
export const conformanceChecks: readonly ConformanceCheck[] = [
  ...checksOf(REQUIRED, false),
  ...checksOf(OPTIONAL, true),
];
