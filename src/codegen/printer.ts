import {
  IndentationText,
  NewLineKind,
  Project,
  QuoteKind,
  type StatementStructures,
  type WriterFunction,
} from 'ts-morph';
import { commentText } from '../support/literals.js';

export type Statement = StatementStructures | WriterFunction | string;

/** ts-morph's own doc comments would lose a star at the start of a line. */
function docComment(doc: string): string {
  const lines = commentText(doc).split('\n');
  return lines.length === 1
    ? `/** ${lines.join()} */`
    : ['/**', ...lines.map((line) => ` * ${line}`.trimEnd()), ' */'].join('\n');
}

/** As a structure, the value would get a hanging indent, and a template in it must stay as it is. */
export function constant(
  declared: string,
  value: string,
  { doc, isExported = true }: { doc?: string | undefined; isExported?: boolean } = {},
): Statement {
  return (writer) => {
    if (doc) writer.writeLine(docComment(doc));
    writer.write(`${isExported ? 'export ' : ''}const ${declared} = ${value};`);
  };
}

/** Prints modules through ts-morph, each from one structure: adding statements one at a time is quadratic. */
export class Printer {
  private readonly project = new Project({
    useInMemoryFileSystem: true,
    skipLoadingLibFiles: true,
    manipulationSettings: {
      indentationText: IndentationText.TwoSpaces,
      quoteKind: QuoteKind.Single,
      newLineKind: NewLineKind.LineFeed,
    },
  });

  /** Leaves a blank line between the groups. */
  print(groups: readonly (readonly Statement[])[]): string {
    const gap: Statement = (writer) => writer.blankLineIfLastNot();
    const statements = groups
      .filter((group) => group.length > 0)
      .flatMap((group, i) => (i === 0 ? group : [gap, ...group]));
    const file = this.project.createSourceFile('module.ts', { statements });
    const text = file.getFullText();
    file.forget();
    return text;
  }
}
