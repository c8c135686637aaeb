import { ts } from 'ts-morph';
import { failure, locationAt, offsetAt } from '../../diagnostics/diagnostic.js';
import { splitScript } from '../../sql/script.js';
import { applyEdits, type Edit } from '../../support/edits.js';
import { stringLiteral } from '../../support/literals.js';
import type { NewScript } from '../host.js';
import { COMMIT } from '../transactions.js';
import { LINE_MARK, type Direction } from './transcript.js';

/** SQL as the source of a Kysely migration. */

interface Names {
  readonly db: string;
  readonly sql: string;
}

/** A line that looks like a directive must stay text. */
const template = (text: string): string =>
  `\`${text
    .replace(/[`\\]|\$(?=\{)/g, '\\$&')
    .replaceAll('\r', '\\r')
    .replace(/^(\s*)\/(?=\/\s*routines:)/gm, '$1\\/')}\``;

/** A statement at a time, since some dialects take no more. */
function codeOf(text: string, { db, sql }: Names): string[] {
  const { statements, comments } = splitScript(text);
  return [
    ...comments.map(({ start, text: comment }) => ({
      start,
      code: `//${comment.slice(2).replace(/[\u2028\u2029]/g, ' ')}`,
    })),
    ...statements.map(({ start, text: statement }) => ({
      start,
      code: `${statement === COMMIT ? `if (${db}.isTransaction) ` : ''}await ${sql}${template(statement)}.execute(${db});`,
    })),
  ]
    .sort((a, b) => a.start - b.start)
    .map(({ code }) => code);
}

const NAMES: Names = { db: 'db', sql: 'sql' };

const HEAD = /^(?:-- routines:.*\n)*/;

function stepSource(direction: Direction, text: string, isTyped: boolean): string {
  const irreversible = /^-- routines:irreversible (.*)/m.exec(text)?.[1];
  const code = codeOf(text.replace(HEAD, ''), NAMES);
  const parameter = `${code.length > 0 ? '' : '_'}db${isTyped ? ': Kysely<unknown>' : ''}`;
  const body =
    irreversible !== undefined
      ? [
          `// routines:irreversible ${irreversible}`,
          `throw new Error(${stringLiteral(`This cannot be undone: ${irreversible}`)});`,
        ]
      : code.length === 0 ||
          (text.includes(`\n${COMMIT};\n`) && code.some((line) => line.includes(' add value ')))
        ? code
        : [`if (!db.isTransaction) return db.transaction().execute(${direction});`, ...code];
  return `export async function ${direction}(${parameter})${isTyped ? ': Promise<void>' : ''} {\n${body.map((line) => `  ${line}\n`).join('')}}\n`;
}

export function moduleSource({ text, undo }: NewScript, isTyped: boolean): string {
  const steps = [
    stepSource('up', text, isTyped),
    ...(undo === undefined ? [] : [stepSource('down', undo, isTyped)]),
  ];
  const imported = [
    ...(steps.some((step) => step.includes('await sql`')) ? ['sql'] : []),
    ...(isTyped ? ['type Kysely'] : []),
  ];
  const head = codeOf(HEAD.exec(text)?.[0] ?? '', NAMES);
  return [
    `${[...head, '/* eslint-disable */'].join('\n')}\n`,
    ...(imported.length > 0 ? [`import { ${imported.join(', ')} } from 'kysely';\n`] : []),
    ...steps,
  ].join('\n');
}

const SECTION = /^[ \t]*\/\/ routines:begin [^]*?^[ \t]*\/\/ routines:end .*\n/gm;

/** The sections in a transcript, each with the lines that sent the statements on either side of it. */
function sectionsOf(text: string): { body: string; after: number; before: number }[] {
  const { comments } = splitScript(text);
  const lineOf = (comment: { text: string }): number[] =>
    LINE_MARK.exec(comment.text)?.slice(1).map(Number) ?? [];
  return comments.flatMap(({ text: mark, start }, i) => {
    const end =
      mark.startsWith('-- routines:begin ') &&
      comments.slice(i).find((each) => each.text.startsWith('-- routines:end '));
    if (!end) return [];
    return {
      body: text.slice(start, end.start + end.text.length),
      after: comments.slice(0, i).flatMap(lineOf).at(-1) ?? 0,
      before: comments.slice(i).flatMap(lineOf)[0] ?? Infinity,
    };
  });
}

function stepIn(file: ts.SourceFile, direction: Direction): ts.FunctionLikeDeclaration | undefined {
  const queue: ts.Node[] = [file];
  for (const node of queue) {
    if (ts.isFunctionLike(node) && 'body' in node) {
      const named = ts.getNameOfDeclaration(node);
      if (named && ts.isIdentifier(named) && named.text === direction) return node;
    } else ts.forEachChild(node, (child) => void queue.push(child));
  }
  return undefined;
}

/** What `sql` is called in the file, and the edit that imports it if none does. */
function sqlIn(file: ts.SourceFile): { sql: string; edits: Edit[] } {
  const imports = file.statements.filter(ts.isImportDeclaration);
  const present = imports
    .filter(({ moduleSpecifier }) => moduleSpecifier.getText().slice(1, -1) === 'kysely')
    .flatMap(({ importClause }) =>
      importClause?.namedBindings && ts.isNamedImports(importClause.namedBindings)
        ? importClause.namedBindings.elements
        : [],
    )
    .find((each) => (each.propertyName ?? each.name).text === 'sql' && !ts.isTypeOnlyImportDeclaration(each));
  if (present) return { sql: present.name.text, edits: [] };
  const sql = /(?<![\w.])sql\b/.test(file.text.replace(SECTION, '')) ? 'routinesSql' : 'sql';
  const line = ts.isExternalModule(file)
    ? `import { ${sql === 'sql' ? sql : `sql as ${sql}`} } from 'kysely';`
    : `const ${sql} = require('kysely').sql;`;
  const [at, isLast] = [imports.at(-1)?.end ?? file.statements[0]?.getStart() ?? 0, imports.length > 0];
  return {
    sql,
    edits: file.text.includes(line)
      ? []
      : [{ start: at, end: at, text: isLast ? `\n${line}` : `${line}\n\n` }],
  };
}

function insertions(file: ts.SourceFile, direction: Direction, transcript: string, sql: string): Edit[] {
  const step = stepIn(file, direction);
  const [body, db] = [step?.body, step?.parameters[0]?.name];
  const lineAt = (offset: number): number => file.getLineAndCharacterOfPosition(offset).line + 1;
  return sectionsOf(transcript).map((section) => {
    const statements = body && ts.isBlock(body) ? [...body.statements] : [];
    const [previous, next] = [section.after, section.before].map((line) =>
      statements.find((each) => lineAt(each.getStart()) <= line && line <= lineAt(each.end)),
    );
    const isPlaced =
      (section.after === 0 || previous) && (section.before === Infinity || next) && previous !== next;
    const neighbour = previous ?? next;
    if (
      !isPlaced ||
      !neighbour ||
      !db ||
      !ts.isIdentifier(db) ||
      (previous && ts.isReturnStatement(previous))
    ) {
      throw failure({
        code: 'host-conflict',
        message: `declared objects must be taken down round a statement of ${direction}(), and there is no line on which to do that`,
        location: locationAt(
          file.fileName,
          file.text,
          offsetAt(file.text, Math.max(1, section.after || Math.min(section.before, lineAt(file.end))), 1),
        ),
        remedy: `Write the schema change as an \`await\` of its own, directly in ${direction}(db), and generate again.`,
      });
    }
    const start = file.text.lastIndexOf('\n', neighbour.getStart()) + 1;
    const indent = /^[ \t]*/.exec(file.text.slice(start))?.[0] ?? '';
    const code = codeOf(section.body, { db: db.text, sql })
      .map((line) => `${indent}${line}\n`)
      .join('');
    // Whole lines, so that a comment stays with its statement.
    const from = previous ? previous.end : neighbour.getFullStart();
    const [rest = ''] = /^[ \t]*(?:\/\/.*)?\n/.exec(file.text.slice(from)) ?? [];
    return { start: from + rest.length, end: from + rest.length, text: rest ? code : `\n${code}` };
  });
}

/** Puts the sections of amended transcripts into a hand-written migration, in place of any that it has. */
export function withSections(path: string, source: string, up: string, down: string | undefined): string {
  const file = ts.createSourceFile(path, source, ts.ScriptTarget.Latest, true);
  const { sql, edits } = sqlIn(file);
  const added = [...insertions(file, 'up', up, sql), ...insertions(file, 'down', down ?? '', sql)];
  const stale = Array.from(source.matchAll(SECTION), ({ index, 0: text }) => ({
    start: index,
    end: index + text.length,
    text: '',
  }));
  return applyEdits(source, [...(added.length > 0 ? edits : []), ...added, ...stale]);
}
