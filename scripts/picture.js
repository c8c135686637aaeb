/** Draws docs/terminal.svg from a real run: `npm run picture`. */

import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { stripVTControlCharacters } from 'node:util';

const REPOSITORY = fileURLToPath(new URL('..', import.meta.url));

const source = (column) => `import { fn, plpgsql, t } from 'pg-routines';

export const restock = fn('restock', {
  args: { wanted: t.int4() },
  body: plpgsql\`
    begin
      update book set copies = ${column} + 1 where id = wanted;
    end\`,
});
`;

function record() {
  const cwd = mkdtempSync(join(tmpdir(), 'pg-routines-picture-'));
  for (const folder of ['routines', 'migrations', 'node_modules']) mkdirSync(join(cwd, folder));
  symlinkSync(REPOSITORY, join(cwd, 'node_modules/pg-routines'));
  writeFileSync(
    join(cwd, 'migrations/1_books.sql'),
    'create table book (id integer primary key, copies integer)',
  );
  const runs = ['copeis', 'copies'].map((column) => {
    writeFileSync(join(cwd, 'routines/stock.ts'), source(column));
    const options = { cwd, env: { ...process.env, NO_COLOR: undefined, FORCE_COLOR: '1' }, encoding: 'utf8' };
    const { stderr, stdout } = spawnSync(
      process.execPath,
      [join(REPOSITORY, 'dist/cli.js'), 'generate'],
      options,
    );
    return `\x1b[1m$ npx routines generate\x1b[22m\n${stderr}${stdout}`.trimEnd();
  });
  rmSync(cwd, { recursive: true });
  return runs.join('\n\n').split('\n');
}

/** By the terminal's codes. Any other ends a style. */
const STYLES = {
  1: 'font-weight="bold"',
  2: 'fill="#8b949e"',
  31: 'fill="#ff7b72"',
  32: 'fill="#7ee787"',
  33: 'fill="#e3b341"',
  36: 'fill="#79c0ff"',
};

function spans(line) {
  return line.split('\x1b[').map((part, i) => {
    const [, code, text] = i === 0 ? [part, '', part] : /^(\d+)m(.*)/.exec(part);
    return (
      text && `<tspan ${STYLES[code] ?? ''}>${text.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</tspan>`
    );
  });
}

const lines = record();
const columns = Math.max(...lines.map((line) => stripVTControlCharacters(line).length));
const [width, height] = [36 + Math.ceil(8.5 * columns), 36 + 20 * lines.length];
const rows = lines.map(
  (line, i) => `<text x="18" y="${32 + 20 * i}" xml:space="preserve">${spans(line).join('')}</text>`,
);
writeFileSync(
  join(REPOSITORY, 'docs/terminal.svg'),
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" font-family="ui-monospace, Menlo, Consolas, monospace" font-size="14" fill="#e6edf3">
<rect width="${width}" height="${height}" rx="8" fill="#0d1117"/>
${rows.join('\n')}
</svg>
`,
);
