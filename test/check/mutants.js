import { tokenize } from '../../dist/sql/lexer.js';
import { createSql, declarationFile, KINDS, runtimeError, SOUND } from './body-cases.js';

/** Sound bodies, each broken in one small way by chance. A server says which of them fail. */

/** These have a statement that no run reaches, or whose errors are caught, so a run cannot judge all their mutants. What one body creates is excused in all. */
const NOT_ALL_RUN =
  /create |return null; end if|n < 0|n >= 0|when others|undefined_|optional|^begin return;|while false|execute format\('select set_|set_config/;

/** A trigger's own body is given its RETURN, so its text is not what the server would get. */
const SEEDS = Object.values(SOUND).filter(
  ([kind, body]) => !KINDS[kind].trigger && !NOT_ALL_RUN.test(body) && body.length > 20,
);

const NAMES =
  'item part joined id name price made tags feeling label item_id n s fail halve length count'.split(' ');
const TYPES = 'int4 int8 text date bool numeric record item duo mood positive refcursor'.split(' ');
const VALUES = ['0', '7', '1.5', `'x'`, `'2024-03-10'`, 'null', 'true', 'now()', 'array[1]', 'row(1, 2)'];
const KEYWORDS = {
  perform: 'select',
  select: 'perform',
  open: 'close',
  close: 'open',
  loop: 'loop commit;',
  into: ',',
};

const isName = ({ kind }) => kind === 'word';
const isValue = ({ kind }) => kind === 'number' || kind === 'string';

/** Each says which tokens it suits, and gives the text in place of one, and the token up to which that goes. */
const MUTATIONS = [
  [isName, ({ value }) => [`${value}x`]],
  [isName, (_, { pick }) => [pick(NAMES)]],
  [isName, (_, { pick, tokens }) => [pick(tokens.filter(isName)).value]],
  [({ value }) => TYPES.includes(value), (_, { pick }) => [pick(TYPES)]],
  [({ value }) => TYPES.includes(value), ({ value }) => [`${value}[]`]],
  [(token) => isValue(token) || NAMES.includes(token.value), (_, { pick }) => [pick(VALUES)]],
  [
    ({ kind }) => kind === 'string',
    ({ value }, { pick }) => [value.replace(pick(value.match(/\w+/g) ?? ['x']), pick(NAMES))],
  ],
  [({ value }) => value in KEYWORDS, ({ value }) => [KEYWORDS[value]]],
  [({ value }) => /^[=+<>]$/.test(value), (_, { pick }) => [pick(['=', '+', '||', 'and'])]],
  [({ value }) => value === ',', (_, { after }) => ['', after[0]]],
  [({ value }) => value === ',', () => [', 1,']],
  [({ value }) => value === ';', () => ['']],
  [
    ({ value }) => value === ';' || value === 'begin',
    ({ value }, { after }) => [value, after.find((next) => next.value === ';')],
  ],
];

/** The same seed gives the same ones, and no two are alike. */
export function mutantsOf(seed, count) {
  let state = seed;
  const pick = (items) =>
    items[((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) >>> 8) % items.length];
  const mutants = new Map();
  while (mutants.size < count) {
    const [[kind, body], [suits, mutate]] = [pick(SEEDS), pick(MUTATIONS)];
    const tokens = tokenize(body);
    const token = pick(tokens.filter(suits));
    if (!token) continue;
    const [text, last = token] = mutate(token, {
      pick,
      tokens,
      after: tokens.slice(tokens.indexOf(token) + 1),
    });
    const mutant = body.slice(0, token.start) + text + body.slice(last.end);
    if (mutant !== body) mutants.set(mutant, [kind, mutant]);
  }
  return [...mutants.values()];
}

/** Leaves out those that PostgreSQL refuses to create, which need no checker, and those that never end. */
export async function judged(client, mutants) {
  await client.query(`set statement_timeout = '500ms'`);
  const results = [];
  for (const mutant of mutants) {
    const isRefused = await client.query(`begin; ${createSql(mutant)}`).then(() => false, Boolean);
    await client.query('rollback');
    const error = isRefused || (await runtimeError(client, mutant));
    if (!isRefused && error?.code !== '57014') results.push({ mutant, error });
  }
  return results;
}

const PER_FILE = 50;

/** Files that declare them all, and a function that tells which of them a diagnostic is about. */
export function declared(mutants) {
  const [files, lines] = [{}, {}];
  for (const [i, mutant] of mutants.entries()) {
    const name = `m${Math.floor(i / PER_FILE)}.ts`;
    const [imports, ...own] = declarationFile(mutant, i).trimEnd().split('\n');
    files[`routines/${name}`] = `${files[`routines/${name}`] ?? imports}\n${own.join('\n')}`;
    (lines[name] ??= [undefined]).push(...own.map(() => mutant));
  }
  return { files, mutantAt: ({ location: { file, line } }) => lines[/m\d+\.ts$/.exec(file)[0]][line - 1] };
}
