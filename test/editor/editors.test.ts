import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { expect, test } from '@jest/globals';
import { onCleanup } from '../support/cleanup.js';
import { until } from '../support/database.js';
import { CLI, REPOSITORY, temporaryFolder } from '../support/project.js';
import { positionAt } from './client.js';
import { editedProject, sourceWith } from './project.js';

const BROKEN = sourceWith({ body: 'perform i.titel from item i;' });
const AT = positionAt(BROKEN, BROKEN.indexOf('titel'));

function startTsserver(cwd: string) {
  const args = [
    join(REPOSITORY, 'node_modules/typescript/lib/tsserver.js'),
    '--disableAutomaticTypingAcquisition',
    '--pluginProbeLocations',
    cwd,
  ];
  const child = spawn(process.execPath, args, { cwd, stdio: ['pipe', 'pipe', 'inherit'] });
  onCleanup(() => (child.stdin.end(), once(child, 'exit')));
  const [messages, sent] = [[], { seq: 0 }];
  createInterface(child.stdout).on('line', (line) => line.startsWith('{') && messages.push(JSON.parse(line)));
  async function request(command: string, args: object) {
    const seq = ++sent.seq;
    child.stdin.write(`${JSON.stringify({ seq, type: 'request', command, arguments: args })}\n`);
    return (await until(() => messages.find((message) => message.request_seq === seq))).body;
  }
  return { request, messages };
}

test('through tsserver, the plugin adds to what TypeScript says, and never keeps it waiting', async () => {
  const project = editedProject();
  const { request, messages } = startTsserver(project.cwd);
  const file = project.path('routines/main.ts');
  const open = (text: string) => request('updateOpen', { openFiles: [{ file, fileContent: text }] });
  const said = async () =>
    (await request('semanticDiagnosticsSync', { file })).map(({ text }) => text.split('\n')[0]);

  // The declarations do not finish until they are let, and TypeScript answers meanwhile.
  const waiting = `declare const process: any; export const wrong: number = ''; while (!process.getBuiltinModule('fs').existsSync('go'));`;
  await open(`${BROKEN}\n${waiting}`);
  const own = "Type 'string' is not assignable to type 'number'.";
  await until(() => messages.some(({ event }) => event === 'projectsUpdatedInBackground'));
  expect([await said(), await said()]).toEqual([[own], [own]]);
  project.write({ go: '' });
  await until(async () => (await said()).length > 1);
  expect(await said()).toEqual([own, 'column i.titel does not exist']);

  const at = { file, line: AT.line + 1, offset: AT.character + 1 };
  const { code, start, end } = (await request('semanticDiagnosticsSync', { file })).at(-1);
  const span = { startLine: start.line, startOffset: start.offset, endLine: end.line, endOffset: end.offset };
  expect(await request('getCodeFixes', { file, ...span, errorCodes: [code] })).toMatchObject([
    { changes: [{ textChanges: [{ start: { line: at.line, offset: at.offset }, newText: 'title' }] }] },
  ]);
  expect((await request('completionInfo', at)).entries.map(({ name }) => name)).toEqual([
    'id',
    'title',
    '"Odd Name"',
  ]);

  await open(BROKEN.replace('titel', 'title'));
  expect(await request('quickinfo', at)).toMatchObject({
    displayString: 'title text not null',
    documentation: 'What it is called.',
  });
  expect((await request('definitionAndBoundSpan', at)).definitions).toMatchObject([
    { file: project.path('migrations/1.sql'), start: { line: 2 } },
  ]);
  expect((await request('quickinfo', { file, line: 3, offset: 15 })).displayString).toMatch(/^const priceOf/);
  await until(async () => (await said()).length === 0);

  project.write({ 'routines/report.sql': 'begin\n  perform since, nope;\nend' });
  expect(await until(async () => (await said())[0])).toMatch(/report.sql:2: column "nope" does not exist/);
});

const HAS_NEOVIM = spawnSync('nvim', ['--version']).status === 0;

(HAS_NEOVIM ? test : test.skip)(
  `in Neovim, an unsaved mistake is shown and completed${HAS_NEOVIM ? '' : ' (skipped: it is not installed)'}`,
  async () => {
    const project = editedProject().write({
      'broken.txt': BROKEN,
      'session.lua': `
      vim.cmd('edit routines/main.ts')
      vim.lsp.buf_attach_client(0, vim.lsp.start_client({ cmd = { [[${process.execPath}]], [[${CLI}]], 'lsp' }, root_dir = vim.fn.getcwd() }))
      vim.api.nvim_buf_set_lines(0, 0, -1, false, vim.fn.readfile('broken.txt'))
      vim.wait(90000, function() return #vim.diagnostic.get(0) > 0 end)
      local at = { textDocument = vim.lsp.util.make_text_document_params(), position = { line = ${AT.line}, character = ${AT.character} } }
      local completions = vim.tbl_values(vim.lsp.buf_request_sync(0, 'textDocument/completion', at, 30000))[1].result
      io.stdout:write(vim.fn.json_encode({ diagnostics = vim.diagnostic.get(0), completions = completions }))
      vim.cmd('qall!')`,
    });
    const home = temporaryFolder();
    const running = promisify(execFile)(
      'nvim',
      ['--headless', '--clean', '-n', '-c', 'luafile session.lua', '-c', 'cquit'],
      {
        cwd: project.cwd,
        env: { ...process.env, XDG_CACHE_HOME: home, XDG_STATE_HOME: home },
      },
    );
    expect(JSON.parse((await running).stdout)).toMatchObject({
      diagnostics: [{ lnum: AT.line, col: AT.character - 2, code: 'broken-body' }],
      completions: [{ label: 'id' }, { label: 'title', detail: 'text not null' }, {}],
    });
  },
);
