import { commentText } from '../support/literals.js';

/** Declarations of TypeScript as text. A large schema has 100,000 properties, too many to print through a syntax tree. */

export interface Property {
  readonly name: string;
  readonly type: string;
  readonly isOptional: boolean;
  readonly doc: string | undefined;
}

function docComment(doc: string | undefined, indent = ''): string {
  if (doc === undefined) return '';
  const lines = commentText(doc).split(/\r?\n/);
  const comment =
    lines.length === 1
      ? [`/** ${lines.join()} */`]
      : ['/**', ...lines.map((line) => ` * ${line}`.trimEnd()), ' */'];
  return comment.map((line) => `${indent}${line}\n`).join('');
}

export function constant(
  declared: string,
  value: string,
  { doc, isExported = true }: { doc?: string | undefined; isExported?: boolean } = {},
): string {
  return `${docComment(doc || undefined)}${isExported ? 'export ' : ''}const ${declared} = ${value};`;
}

export function interfaceOf(name: string, properties: readonly Property[], doc?: string): string {
  const members = properties.map(
    (each) => `${docComment(each.doc, '  ')}  ${each.name}${each.isOptional ? '?' : ''}: ${each.type};\n`,
  );
  return `${docComment(doc)}export interface ${name} {\n${members.join('')}}`;
}

export const aliasOf = (name: string, type: string, doc?: string): string =>
  `${docComment(doc)}export type ${name} = ${type};`;

/** Leaves a blank line between the groups. */
export function printModule(groups: readonly (readonly string[])[]): string {
  const filled = groups.filter((group) => group.length > 0);
  return `${filled.map((group) => group.join('\n')).join('\n\n')}\n`;
}
