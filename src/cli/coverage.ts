import type { CoverageResult, Share } from '../commands/coverage.js';
import { list, percent } from '../diagnostics/words.js';
import type { Terminal } from './terminal.js';

const shown = ({ covered, total }: Share): string => `${percent(covered, total)} (${covered} of ${total})`;

export function reportCoverage(terminal: Terminal, result: CoverageResult): void {
  const head = ['File', 'Statements', 'Branches', 'Lines not covered'];
  const rows = [...result.files, { ...result, file: 'All', uncovered: [] }].map(
    ({ file, statements, branches, uncovered }) => [
      file,
      shown(statements),
      shown(branches),
      list(uncovered.map(String), 10),
    ],
  );
  const widths = head.map((title, i) => Math.max(title.length, ...rows.map((row) => row[i]?.length ?? 0)));
  for (const row of [head, ...rows])
    terminal.say(
      row
        .map((cell, i) => cell.padEnd(widths[i] ?? 0))
        .join('   ')
        .trimEnd(),
    );
  terminal.say(`Wrote ${result.lcov}`);
}
