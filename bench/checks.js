import { existsSync } from 'node:fs';
import { generate } from 'pg-routines/commands';
import { createSql, TABLES } from '../test/check/body-cases.js';
import { declared, judged, mutantsOf } from '../test/check/mutants.js';
import { startCluster } from '../test/support/cluster.js';
import { CLI, connect, node, race, report, reportRatio } from './support.js';
import { syntheticFiles } from './synthetic.js';

const DEBIAN = '/usr/lib/postgresql/15';

/** Not the seed of the test, so that these are not the mutants that the checker was written against. */
const SEED = 7;

async function flaggedByUs(bench, url, mutants) {
  const { files, mutantAt } = declared(mutants);
  const config = `export default { shadow: { url: '${url}' } };`;
  const cwd = bench.project({ ...files, 'migrations/1.sql': TABLES, 'routines.config.ts': config });
  const { diagnostics } = await generate({ cwd }).catch((error) => error);
  return new Set(diagnostics.filter(({ severity }) => severity === 'error').map(mutantAt));
}

async function flaggedByPlpgsqlCheck(client, mutants) {
  const flagged = new Set();
  await client.query('create extension plpgsql_check');
  for (const each of mutants) {
    const query = `select from plpgsql_check_function_tb('f'::regproc::regprocedure) where level = 'error'`;
    const isFlagged = await client
      .query(`begin; ${createSql(each)}; ${query}`)
      .then((results) => results.at(-1).rowCount > 0, Boolean);
    await client.query('rollback');
    if (isFlagged) flagged.add(each);
  }
  return flagged;
}

/** Both checkers, and the runs that judge them, use one server. */
async function mutations(bench) {
  const hasRival = existsSync(`${DEBIAN}/lib/plpgsql_check.so`);
  const cluster = await startCluster(hasRival ? { bin: `${DEBIAN}/bin` } : {});
  const client = await connect(cluster.url);
  await client.query(TABLES);
  const results = await judged(client, mutantsOf(SEED, 4000));
  const mutants = results.map(({ mutant }) => mutant);
  const [failing, running] = [results.filter(({ error }) => error), results.filter(({ error }) => !error)];
  function score(who, flagged, target) {
    const among = (some) => some.filter(({ mutant }) => flagged.has(mutant)).length;
    report(`Of ${failing.length} mutants that fail, ${who} finds`, (100 * among(failing)) / failing.length, {
      unit: '%',
      detail: String(among(failing)),
    });
    report(`  and of ${running.length} that run, faults`, among(running), { ...target, unit: '' });
    if (target) for (const { mutant } of running) if (flagged.has(mutant)) console.log(`    ${mutant[1]}`);
  }
  score('pg-routines', await flaggedByUs(bench, cluster.url, mutants), { atMost: 0 });
  if (hasRival) score('plpgsql_check', await flaggedByPlpgsqlCheck(client, mutants));
  else
    console.log(
      "  Skipped the comparison with plpgsql_check: it needs Debian's postgresql-15-plpgsql-check.",
    );
  await client.end();
  cluster.stop();
}

export default async function run(bench) {
  await mutations(bench);

  // Each run is in a new project, with nothing cached.
  const first = (check) => () =>
    node(bench.project(syntheticFiles(500, { allPlpgsql: true, check })), [CLI, 'generate']);
  const ms = await race({ checked: first(true), unchecked: first(false) }, { rounds: 3 });
  reportRatio('A first generate of 500 PL/pgSQL routines: checked / not', ms.checked, ms.unchecked, {
    atMost: 2,
  });
}
