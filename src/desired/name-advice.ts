import type { Diagnostic } from '../diagnostics/diagnostic.js';
import type { Catalog } from '../objects/catalog.js';
import type { Entry } from '../objects/model.js';
import { routinesIn } from '../objects/routine/definition.js';

const IS_MISSING = /does not exist|has no field|is not a known variable|could not identify column/;
/** Also what a SQL body says when a row argument lacks a field, so the message may not name the part at fault. */
const IS_UNKNOWN_ALIAS = /missing FROM-clause entry/;
const DOTTED_NAME = /^(?:(?:[\p{L}_][\p{L}\p{N}_$]*|"[^"]*")\.?)+/u;

function namesIn({ relations, types, objects }: Catalog, entries: readonly Entry[]): Set<string> {
  return new Set([
    ...[...relations.values()].flatMap(({ name, columns }) => [
      ...name,
      ...columns.map((column) => column.name),
    ]),
    ...[...types.values()].flatMap(({ name }) => name),
    ...[...objects.values()].flatMap(({ definition }) => [
      ...definition.name,
      ...('parameters' in definition ? definition.parameters.map(({ name }) => name) : []),
    ]),
    // A routine that could not be made is not in the catalog.
    ...entries.flatMap(({ declaration }) =>
      'options' in declaration && 'args' in declaration.options
        ? Object.keys(declaration.options.args ?? {})
        : [],
    ),
  ]);
}

/** Where a missing name would be found if it had quotes or parentheses, that is the remedy. */
export function withNameAdvice(
  diagnostics: readonly Diagnostic[],
  catalog: Catalog,
  entries: readonly Entry[],
): Diagnostic[] {
  let names: Set<string> | undefined;
  return diagnostics.map((diagnostic) => {
    const { message, location } = diagnostic;
    const written =
      (IS_MISSING.test(message) || IS_UNKNOWN_ALIAS.test(message)) && location
        ? DOTTED_NAME.exec(location.excerpt.slice(location.column - 1))?.[0]
        : undefined;
    if (
      written &&
      IS_UNKNOWN_ALIAS.test(message) &&
      routinesIn(catalog).some(({ name }) => name.join('.') === written)
    )
      return { ...diagnostic, remedy: `A call needs parentheses. Write: ${written}()` };
    const folded = written
      ?.split('.')
      .find(
        (part) =>
          /[A-Z]/.test(part) &&
          (message.includes(part.toLowerCase()) || IS_UNKNOWN_ALIAS.test(message)) &&
          (names ??= namesIn(catalog, entries)).has(part),
      );
    return folded
      ? {
          ...diagnostic,
          remedy: `PostgreSQL reads a name in lower case unless it is in double quotes. Write: "${folded}"`,
        }
      : diagnostic;
  });
}
