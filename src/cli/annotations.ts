import { dirname, relative, sep } from 'node:path';
import { toolVersion } from '../database/cache.js';
import type { Diagnostic } from '../diagnostics/diagnostic.js';
import { wholeText } from '../diagnostics/format.js';
import { nearest } from '../support/files.js';

/** Diagnostics in the forms that put them on the lines of a pull request. */

export const FORMATS = ['text', 'github', 'sarif'] as const;
export type Format = (typeof FORMATS)[number];

/** Both forms go by paths from the root of the repository, wherever in it the project is. */
function inRepository(file: string): string {
  const git = nearest(process.cwd(), '.git');
  return relative(git ? dirname(git) : (process.env.GITHUB_WORKSPACE ?? process.cwd()), file).replaceAll(
    sep,
    '/',
  );
}

const escaped = (text: string, special: RegExp): string => text.replace(special, encodeURIComponent);

/** A workflow command of GitHub Actions. */
export function githubLine(diagnostic: Diagnostic): string {
  const { severity, code, location } = diagnostic;
  const properties = {
    ...(location && { file: inRepository(location.file), line: location.line, col: location.column }),
    title: code,
  };
  const listed = Object.entries(properties).map(
    ([name, value]) => `${name}=${escaped(String(value), /[%\r\n:,]/g)}`,
  );
  return `::${severity} ${listed.join()}::${escaped(wholeText(diagnostic), /[%\r\n]/g)}`;
}

/** A log in SARIF 2.1.0. Code scanning refuses a result without a place, so such a one goes on the project's package.json. */
export function sarifLog(diagnostics: readonly Diagnostic[]): object {
  const project = { file: nearest(process.cwd(), 'package.json') ?? process.cwd(), line: 1, column: 1 };
  const results = diagnostics.map((diagnostic) => {
    const { file, line, column } = diagnostic.location ?? project;
    const physicalLocation = {
      artifactLocation: { uri: inRepository(file).split('/').map(encodeURIComponent).join('/') },
      region: { startLine: line, startColumn: column },
    };
    return {
      ruleId: diagnostic.code,
      level: diagnostic.severity,
      message: { text: wholeText(diagnostic) },
      locations: [{ physicalLocation }],
    };
  });
  const rules = [...new Set(diagnostics.map(({ code }) => code))].map((id) => ({ id }));
  const driver = { name: 'pg-routines', version: toolVersion(), rules };
  return { version: '2.1.0', runs: [{ tool: { driver }, columnKind: 'utf16CodeUnits', results }] };
}
