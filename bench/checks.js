import { existsSync } from 'node:fs';
import { generate } from 'pg-routines/commands';
import { BROKEN, createSql, declarationFile, KINDS, SOUND, TABLES } from '../test/check/body-cases.js';
import { startCluster } from '../test/support/cluster.js';
import { CLI, connect, node, race, report, reportRatio } from './support.js';
import { syntheticFiles } from './synthetic.js';

const DEBIAN = '/usr/lib/postgresql/15';
const CASES = Object.entries({ ...BROKEN, ...SOUND });

async function flaggedByUs(bench) {
  const files = Object.fromEntries(
    CASES.map(([, each], i) => [`routines/${i}.ts`, declarationFile(each, i)]),
  );
  const { diagnostics } = await generate({
    cwd: bench.project({ ...files, 'migrations/1.sql': TABLES }),
  }).catch((error) => error);
  return new Set(
    diagnostics
      .filter(({ severity }) => severity === 'error')
      .map(({ location }) => CASES[/(\d+)\.ts$/.exec(location.file)[1]][0]),
  );
}

async function flaggedByPlpgsqlCheck() {
  const cluster = await startCluster({ bin: `${DEBIAN}/bin` });
  const client = await connect(cluster.url);
  const flagged = new Set();
  await client.query(`create extension plpgsql_check; ${TABLES}`);
  for (const [name, each] of CASES) {
    const table = KINDS[each[0]].trigger ? `, 'watched', newtable => 'inserted'` : '';
    const results = await client.query(
      `begin; ${createSql(each)}; select from plpgsql_check_function_tb('f'::regproc::regprocedure${table}) where level = 'error'; rollback`,
    );
    if (results.at(-2).rowCount > 0) flagged.add(name);
  }
  await client.end();
  cluster.stop();
  return flagged;
}

export default async function run(bench) {
  const [broken, sound] = [Object.keys(BROKEN), Object.keys(SOUND)];
  const among = (names, flagged) => names.filter((name) => flagged.has(name));
  const ours = await flaggedByUs(bench);
  report(`Of ${broken.length} broken bodies, we find`, among(broken, ours).length, { unit: '' });
  report(`Of ${sound.length} sound bodies, we flag`, among(sound, ours).length, { atMost: 0, unit: '' });
  if (existsSync(`${DEBIAN}/lib/plpgsql_check.so`)) {
    const theirs = await flaggedByPlpgsqlCheck();
    report('plpgsql_check finds, as errors', among(broken, theirs).length, { unit: '' });
    report('  of which we miss', among(broken, theirs).filter((name) => !ours.has(name)).length, {
      atMost: 0,
      unit: '',
    });
    report('  and of the sound ones flags', among(sound, theirs).length, { unit: '' });
  } else {
    console.log(
      "  Skipped the comparison with plpgsql_check: it needs Debian's postgresql-15-plpgsql-check.",
    );
  }

  // Each run is in a new project, with nothing cached.
  const first = (check) => () =>
    node(bench.project(syntheticFiles(500, { allPlpgsql: true, check })), [CLI, 'generate']);
  const ms = await race({ checked: first(true), unchecked: first(false) }, { rounds: 3 });
  reportRatio('A first generate of 500 PL/pgSQL routines: checked / not', ms.checked, ms.unchecked, {
    atMost: 2,
  });
}
