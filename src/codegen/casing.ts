import { asError, type Diagnostic } from '../diagnostics/diagnostic.js';
import { list } from '../diagnostics/words.js';
import { camelCase } from '../runtime/casing.js';
import { showName } from '../sql/names.js';
import type { FieldModel, Model, RoutineModel } from './model.js';

/** Under `casing: 'camel'`, Kysely's CamelCasePlugin turns each name in a query back, and that loses some. */

/** As the plugin has it: capitals in a row share one underscore. */
export const snakeCase = (key: string): string => key.replace(/(?<=[^\p{Lu}])\p{Lu}/gu, '_$&').toLowerCase();

/** An underscore before a digit is up to an option of the plugin's, which the manual names. */
const comesBack = ({ name, key }: FieldModel): boolean =>
  camelCase(name) === key && snakeCase(key) === name.replace(/(?<=[^\d_])_(?=\d)/g, '');

function fromColumns({ kind, result }: RoutineModel): readonly FieldModel[] {
  if ((kind !== 'setFunction' && kind !== 'rowFunction') || result.kind === 'void') return [];
  if (result.kind === 'columns') return result.columns;
  return result.type.kind === 'row' && !result.nullable ? result.type.named.columns : [];
}

export function unreachableNames({ tables, routines }: Model): Diagnostic[] {
  const lost = [
    ...tables
      .filter(({ name }) => name.some((part) => snakeCase(part) !== part))
      .map(({ name }) => showName(name)),
    ...[...tables, ...routines.map((routine) => ({ ...routine, columns: fromColumns(routine) }))].flatMap(
      ({ name, columns }) =>
        columns
          .filter((column) => !comesBack(column))
          .map((column) => `"${column.name}" of ${showName(name)}`),
    ),
  ];
  if (lost.length === 0) return [];
  return [
    asError({
      code: 'camel-case',
      message: `with casing: 'camel', a Kysely query cannot name ${list(lost)}`,
      notes: ['CamelCasePlugin would ask for another name, or return a key that the types lack.'],
      remedy: `Rename what you can, or set casing: 'preserve'. Wrappers are not affected: if no Kysely query touches these, set checks: { 'camel-case': 'off' }.`,
    }),
  ];
}
