import assert from 'node:assert/strict';
import { join } from 'node:path';
import { positionAt, startServer } from '../test/editor/client.js';
import { CLI, node, race, reportRatio, write } from './support.js';
import { syntheticFiles } from './synthetic.js';

const FILE = 'routines/m0.ts';

export default async function run(bench) {
  const [edited, generated] = [bench.project(syntheticFiles(500)), bench.project(syntheticFiles(500))];
  for (const cwd of [edited, generated]) await node(cwd, [CLI, 'generate']);
  const server = await startServer(edited, { PG_ROUTINES_CACHE: join(bench.folder, 'editor') });
  const source = syntheticFiles(25)[FILE];
  let edits = 0;

  /** A new mistake in a PL/pgSQL body. */
  async function keystroke() {
    const word = `totl${++edits}`;
    const shown = server.diagnostics(FILE, (found) => found.some(({ message }) => message.includes(word)));
    await Promise.all([shown, server.type(FILE, source.replace('return total', `return ${word}`))]);
  }
  async function completion() {
    const position = positionAt(source, source.indexOf('x.amount + added') + 2);
    assert.equal((await server.ask('completion', FILE, { position })).length, 4);
  }
  function generate() {
    write(generated, { [FILE]: syntheticFiles(25, { edit: ++edits })[FILE] });
    return node(generated, [CLI, 'generate']);
  }
  await keystroke();
  const ms = await race({ keystroke, completion, generate }, { rounds: 9 });
  await server.stop();
  reportRatio("500 routines: a keystroke's diagnostics / generate after an edit", ms.keystroke, ms.generate, {
    atMost: 0.1,
  });
  reportRatio('  a completion / the same', ms.completion, ms.generate, { atMost: 0.02 });
}
