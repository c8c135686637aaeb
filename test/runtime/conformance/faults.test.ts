import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { RoutineError } from 'pg-routines/runtime';
import { clearingUp } from '../../support/cleanup.js';
import { collect, failureOf, uniqueName, until } from '../../support/database.js';
import {
  EVERY_DB,
  EVERY_SERVER_DB,
  endTransaction,
  hasQueryTimeout,
  isTransaction,
  preparePGlite,
  rowsOn,
} from '../../support/drivers.js';
import { Project, type Deployed } from '../../support/project.js';
import { passOn, proxyTo, type Step } from '../../support/proxy.js';

/** Every route on every kind of `db`, with something going wrong at each round trip in turn. */

let deployed: Deployed;
let api;

beforeAll(async () => {
  // A sequence counts the runs of a body, since no rollback takes that back.
  const write = `perform nextval(counter); insert into stored select run, i.n from unnest(items) i;
    if fail = 'commit' then insert into deferred values (run), (run); end if;
    if fail = 'lookup' then raise 'cache lookup failed for function 1' using errcode = 'XX000'; end if;
    if fail = 'body' then raise 'no'; end if;`;
  const args = `args: { items: t.table(item), run: t.text(), counter: t.text(), fail: t.text().default('') }`;
  deployed = await Project.of(
    `export const item = rowType('item', { n: t.int4() });
    export const put = fn('put', { ${args}, returns: t.setOf(t.int4()), check: false, body: plpgsql«begin ${write} return query select i.n from unnest(items) i; end» });
    export const putNull = fn('put_null', { ${args}, returns: t.int4(), check: false, body: plpgsql«begin ${write} return null; end» });
    export const direct = procedure('direct', { ${args}, check: false, body: plpgsql«begin ${write} end» });
    export const staged = procedure('staged', { ${args}, out: { day: t.date() }, check: false, body: plpgsql«begin ${write} if fail <> 'null' then day := current_date; end if; end» });
    export const committing = procedure('committing', { ${args}, out: { day: t.date() }, commits: true, check: false, body: plpgsql«begin commit; ${write} day := current_date; end» });`,
    `create table stored (run text, n int4); create index on stored (run);
    create table deferred (run text unique deferrable initially deferred)`,
  ).deploy();
  api = deployed.api;
  await preparePGlite(deployed);
});

const items = (length: number) => Array.from({ length }, (_, n) => ({ n }));

/** `bodies` is how often the body runs when all goes well. */
const ROUTES = {
  'a small set': { rows: 2, call: (db, args, options) => api.put(db, args, options) },
  'a large set': { rows: 100, call: (db, args, options) => api.put(db, args, options) },
  'a call with a timeout': {
    rows: 2,
    call: (db, args, options) => api.put(db, args, { ...options, timeout: 60_000 }),
  },
  'a procedure': { rows: 100, call: (db, args, options) => api.direct(db, args, options) },
  'a staged procedure': { rows: 100, call: (db, args, options) => api.staged(db, args, options) },
  'a procedure that commits': { rows: 100, call: (db, args, options) => api.committing(db, args, options) },
  'a stream': {
    rows: 3,
    call: (db, args, options) => collect(api.put.stream(db, args, { ...options, size: 2 })),
  },
  'a batch': {
    rows: 4,
    bodies: 2,
    call: (db, args, options) => api.put.batched(db, args, { ...options, size: 2 }),
  },
};

const CLIENT_TIMEOUT = 250;

interface Fault {
  readonly options?: object;
  readonly hasSignal?: boolean;
  /** Whether the client may be left without the server's answer. */
  readonly hidesAnswer?: boolean;
  inject(step: Step, controller: AbortController): Promise<unknown>;
}

const FAULTS: Record<string, Fault> = {
  'the connection drops on the way there': { inject: async (step) => step.drop() },
  'the connection drops on the way back': { hidesAnswer: true, inject: (step) => step.ask().then(step.drop) },
  'the backend is terminated': {
    async inject(step) {
      await deployed.rows('select pg_terminate_backend($1)', [step.pid]);
      await until(
        async () => !(await deployed.value('select 1 from pg_stat_activity where pid = $1', [step.pid])),
      );
    },
  },
  'the client times out': {
    options: { query_timeout: CLIENT_TIMEOUT },
    hidesAnswer: true,
    inject: async (step) => step.answer((await Promise.all([step.ask(), sleep(CLIENT_TIMEOUT * 2.2)]))[0]),
  },
  'the signal fires': { hasSignal: true, inject: (step, controller) => (controller.abort(), passOn(step)) },
};

const LEFTOVERS = `select (select count(*)::int from pg_cursors where name <> '') as cursors,
  coalesce(current_setting('pg_routines.result', true), '') as result, current_setting('statement_timeout') as timeout`;

/** Makes one call through a proxy, on a `db` of its own, and finds out what came of it. */
function attempt(open, route, { options = {}, fail = '', hasSignal = false, onStep = passOn } = {}) {
  return clearingUp(async () => {
    const [run, proxy, controller] = [uniqueName('run'), await proxyTo(deployed.url), new AbortController()];
    await deployed.rows(`create sequence ${run}`);
    const db = await open(proxy, { max: 1, application_name: run, ...options });
    await until(() => rowsOn(db, 'select 1').catch(() => false));

    const steps: string[] = [];
    proxy.onStep = (step) => onStep(step, steps.push(step.text) - 1, controller);
    const args = { items: items(route.rows), run, counter: run, fail };
    let error = await route
      .call(
        db,
        args,
        hasSignal
          ? {
              signal: controller.signal,
              cancelWith: isTransaction(db) && db.$queryRawUnsafe ? deployed.pool : undefined,
            }
          : {},
      )
      .then(
        () => undefined,
        (failure) => failure,
      );
    const stepCount = steps.length;
    if (isTransaction(db)) {
      if (!error)
        error = await endTransaction(db, 'commit').then(
          () => undefined,
          (failure) => failure,
        );
      if (error) await endTransaction(db, 'rollback').catch(() => {});
    }

    proxy.onStep = passOn;
    // A pool must still work. A single connection may refuse all further use, and is closed when it is given back.
    const inspect = () =>
      rowsOn(db, LEFTOVERS).catch((failure) => (/timeout|aborted/.test(failure.message) ? false : undefined));
    const isPool = !isTransaction(db) && !db.giveBack && !('processID' in db);
    let leftovers;
    await until(
      async () => (leftovers = await inspect()) || (!isPool && leftovers === undefined) || isTransaction(db),
    );
    if (!leftovers) db.giveBack?.();
    // A connection that is on its way out takes a moment to go. One that is kept in a transaction never does.
    const busy = `select 1 from pg_stat_activity where application_name = $1 and state <> 'idle'`;
    await until(async () => !(await deployed.value(busy, [run])));
    for (const row of leftovers || []) expect(row).toEqual({ cursors: 0, result: '', timeout: '0' });
    const stored = await deployed.value('select count(*)::int from stored where run = $1', [run]);
    const bodies = await deployed.value(`select nextval('${run}')::int - 1`);
    return { error, stored, bodies, steps: steps.slice(0, stepCount) };
  });
}

/** Outside the application's transaction, these are the round trips that can make a call's work permanent. */
const MAY_COMMIT = /\bcommit\b|"public"\."(?:put|direct|staged|committing)"|pg_routines\.result/;

// Plugins never see a wrapper's statements, and neither does Drizzle. postgres.js 3 ends the process if it loses
// the connection of a transaction that the application began.
describe.each(EVERY_SERVER_DB.filter(([kind]) => !/plugins|Drizzle|transaction of postgres.js 3/.test(kind)))(
  'on %s',
  (kind, open) => {
    const isInside = kind.includes('transaction');
    const routes = Object.entries(ROUTES).filter(
      ([name]) => !((isInside || kind === 'Prisma') && name.includes('commits')),
    );
    const onEveryRoute = (check) =>
      Promise.all(routes.map(([name, route]) => check(name, { bodies: 1, ...route })));

    const faults = Object.entries(FAULTS).filter(([, { options }]) => !options || hasQueryTimeout(kind));

    test.each(faults)('what is reported is what is stored, when %s', (_, fault) =>
      onEveryRoute(async (name, route) => {
        const { hasSignal } = fault;
        const sound = await attempt(open, route, { hasSignal });
        expect(sound).toMatchObject({ error: undefined, stored: route.rows, bodies: route.bodies });

        for (const at of sound.steps.keys()) {
          const onStep = (step, i, controller) => (i === at ? fault.inject(step, controller) : passOn(step));
          const { error, stored, bodies, steps } = await attempt(open, route, { ...fault, onStep });
          const context = { name, step: steps[at], error };
          // Without the answer to a commit nobody can know. The error is then the driver's, and never one of ours.
          const isUnknown =
            fault.hidesAnswer &&
            !isInside &&
            !(error instanceof RoutineError) &&
            steps.some((step) => MAY_COMMIT.test(step));
          const allowed = !error ? [route.rows] : isUnknown ? [0, route.rows] : [0];
          const isLostOutput = error?.name === 'ResultError' && name.includes('commits');
          expect({ ...context, stored }).toEqual({
            ...context,
            stored: isLostOutput ? route.rows : allowed.includes(stored) ? stored : allowed[0],
          });
          expect(bodies).toBeLessThanOrEqual(route.bodies);
          expect(error).not.toBeInstanceOf(TypeError);
        }
      }),
    );

    // postgres.js 3 sends the ROLLBACK itself, and keeps the connection whatever comes of that.
    if (kind !== 'postgres.js 3')
      test('a failed ROLLBACK leaves no transaction to the next caller, and hides no error', () =>
        onEveryRoute(async (name, route) => {
          // The server is sent another statement, which fails.
          let rollbacks = 0;
          const spoilt = ({ bytes }) =>
            Buffer.from(bytes.toString('latin1').replace('rollback', 'rollbacx'), 'latin1');
          const onStep = async (step) =>
            step.answer(
              await step.ask(step.text.includes('rollback') && rollbacks++ === 0 ? spoilt(step) : step.bytes),
            );
          const { error, stored } = await attempt(open, route, { fail: 'body', onStep });
          expect([name, error?.code, stored]).toEqual([name, 'P0001', 0]);
        }));
  },
);

describe.each(EVERY_DB.filter(([kind]) => !kind.includes('transaction')))('on %s', (kind, open) => {
  async function outcomeOf(call, fail, rows) {
    const [db, run] = [await open(deployed), uniqueName('run')];
    await rowsOn(db, `create sequence ${run}`);
    const { name, code } = await failureOf(call(db, { items: items(rows), run, counter: run, fail }));
    const [counts] = await rowsOn(
      db,
      `select (select count(*)::int from stored where run = '${run}') as stored, nextval('${run}')::int - 1 as bodies`,
    );
    return { name, code, ...counts };
  }

  test.each(Object.entries(ROUTES).filter(([name]) => !(kind === 'Prisma' && name.includes('commits'))))(
    '%s reports a failed COMMIT, and never repeats a body',
    async (_, route) => {
      const failed = { name: 'ServerError', stored: 0 };
      expect(await outcomeOf(route.call, 'commit', route.rows)).toEqual({
        ...failed,
        code: '23505',
        bodies: route.bodies ?? 1,
      });
      expect(await outcomeOf(route.call, 'lookup', route.rows)).toEqual({
        ...failed,
        code: 'XX000',
        bodies: 1,
      });
    },
  );

  test('a result that cannot be read undoes no call', async () => {
    for (const call of [api.putNull, api.staged, (db, args) => api.putNull(db, args, { timeout: 60_000 })])
      expect(await outcomeOf(call, 'null', 2)).toMatchObject({ name: 'ResultError', stored: 2, bodies: 1 });
  });
});
