import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { createProtocolConnection } from 'vscode-languageserver-protocol/node';

const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));

export function positionAt(text, offset) {
  const lines = text.slice(0, offset).split('\n');
  return { line: lines.length - 1, character: lines.at(-1).length };
}

/** `routines lsp` behind the protocol library's own client, for tests and benchmarks. */
export async function startServer(cwd, env = {}) {
  const child = spawn(process.execPath, [CLI, 'lsp', '--stdio'], {
    cwd,
    env: { ...process.env, ...env },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const connection = createProtocolConnection(child.stdout, child.stdin);
  const uriOf = (file) => pathToFileURL(`${cwd}/${file}`).href;
  const [versions, listeners] = [new Map(), new Set()];
  connection.onNotification('textDocument/publishDiagnostics', (published) =>
    listeners.forEach((listener) => listener(published)),
  );
  connection.listen();
  await connection.sendRequest('initialize', {
    processId: process.pid,
    rootUri: uriOf(''),
    capabilities: {},
  });
  await connection.sendNotification('initialized', {});

  return {
    uriOf,
    /** Opens the file, or changes it, without saving. */
    type(file, text) {
      const textDocument = { uri: uriOf(file), version: (versions.get(file) ?? 0) + 1 };
      versions.set(file, textDocument.version);
      return textDocument.version === 1
        ? connection.sendNotification('textDocument/didOpen', {
            textDocument: { ...textDocument, languageId: 'typescript', text },
          })
        : connection.sendNotification('textDocument/didChange', { textDocument, contentChanges: [{ text }] });
    },
    /** The next diagnostics of the file that pass the test. */
    diagnostics: (file, isAwaited = () => true) =>
      new Promise((resolve) => {
        const listener = ({ uri, diagnostics }) =>
          uri === uriOf(file) && isAwaited(diagnostics) && listeners.delete(listener) && resolve(diagnostics);
        listeners.add(listener);
      }),
    ask: (method, file, params) =>
      connection.sendRequest(`textDocument/${method}`, { textDocument: { uri: uriOf(file) }, ...params }),
    async stop() {
      await connection.sendRequest('shutdown');
      await Promise.all([once(child, 'exit'), connection.sendNotification('exit')]);
      connection.dispose();
    },
  };
}
