import { CLI, IMPORTS, node, PEAK_MEMORY, report, reportRatio, time } from './support.js';

/** Time and memory at a size that people really write, and at ten times that. */

const rows = (count, line) => Array.from({ length: count }, (_, i) => line(i)).join('');
const TABLE = 'create unlogged table item (id int4, name text, note text);\n';
const NOTE = 'a note of the length that a real row has, or thereabouts; '.repeat(3);

const FILES = {
  'statements without a transaction': [
    1600,
    (count) =>
      `-- routines:no-transaction\nset synchronous_commit = off;\n${TABLE}${rows(count, (i) => `insert into item values (${i});\n`)}`,
  ],
  INSERTs: [
    22_000,
    (count) => TABLE + rows(count, (i) => `INSERT INTO public.item VALUES (${i}, 'name ${i}', '${NOTE}');\n`),
  ],
  'rows of COPY': [
    27_000,
    (count) => `${TABLE}COPY item FROM stdin;\n${rows(count, (i) => `${i}\tname ${i}\t${NOTE}\n`)}\\.\n`,
  ],
};

const BODIES = {
  'nested IFs': [
    100,
    (count) => `begin ${'if n > 0 then '.repeat(count)} return 1; ${'end if; '.repeat(count)} return 0; end`,
  ],
  'terms of a sum': [200, (count) => `begin return ${Array(count).fill('n').join(' + ')}; end`],
  'statements in a body': [500, (count) => `begin ${rows(count, (i) => `n := n + ${i};\n`)} return n; end`],
};

async function measure(cwd, args) {
  let stderr;
  const flags = ['--max-old-space-size=512', '--import', PEAK_MEMORY];
  const ms = await time(async () => ({ stderr } = await node(cwd, [...flags, CLI, ...args])));
  return { ms, peak: Number(stderr) };
}

export default async function run(bench) {
  const migrating = async (sql) =>
    measure(bench.project({ 'migrations/1.sql': sql }), ['migrate', '--url', await bench.database()]);
  const idle = await migrating('');
  for (const [name, [count, make]] of Object.entries(FILES)) {
    const large = make(count * 10);
    const [few, many] = [await migrating(make(count)), await migrating(large)];
    reportRatio(`migrate ${count * 10} ${name} / ${count}`, many.ms, few.ms, { atMost: 12 });
    const growth = many.peak - idle.peak;
    const detail = `${Math.round(growth / 1e6)} MB for ${(large.length / 1e6).toFixed(1)} MB`;
    if (large.length > 1e7)
      report("  growth of memory / the file's size", growth / large.length, { atMost: 6, detail });
  }

  const generating = (body) =>
    measure(
      bench.project({
        'routines.config.ts': `export default { shadow: { url: '${bench.server.url}' } };`,
        'routines/main.ts': `${IMPORTS}export const f = fn('f', { args: { n: t.int4() }, returns: t.int4(), body: plpgsql\`${body}\` });`,
      }),
      ['generate'],
    );
  for (const [name, [count, make]] of Object.entries(BODIES)) {
    const [few, many] = [await generating(make(count)), await generating(make(count * 10))];
    reportRatio(`generate ${count * 10} ${name} / ${count}`, many.ms, few.ms, { atMost: 12 });
    report('  peak memory', many.peak / few.peak, { atMost: 10 });
  }
}
