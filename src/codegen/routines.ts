import { stringLiteral, valueLiteral } from '../support/literals.js';
import type { ArgumentModel, OutputModel, RefreshModel, RoutineModel, ValueType } from './model.js';
import { isDeclarable, pascalCase } from './naming.js';
import { aliasOf, constant, interfaceOf, type Property } from './printer.js';
import { fieldShape, flag, valueShape, type Refer } from './shapes.js';
import { TYPE_PARAMETERS, withProperties, type TypeWriter } from './typescript.js';

/** One wrapper, with the types of its arguments and of its result. */

function specOf({ kind, name, args, result, errors, commits }: RoutineModel, refer: Refer): object {
  const argument = (each: ArgumentModel): object => ({
    ...fieldShape(each, refer),
    table: flag(each.table),
    optional: flag(each.optional),
    default: each.default,
    variadic: flag(each.variadic),
    unnamed: flag(each.unnamed),
    alwaysPassed: flag(each.alwaysPassed),
    spread: flag(each.spread),
  });
  const output = (each: OutputModel): object => ({
    ...fieldShape(each, refer),
    cursor: flag(each.cursor),
    position: each.position,
  });
  const columns = result.kind === 'columns' ? result.columns.map(output) : undefined;
  return {
    name,
    args: args.length > 0 ? args.map(argument) : undefined,
    ...(kind === 'procedure'
      ? { out: columns, commits: flag(commits) }
      : { returns: result.kind === 'value' ? valueShape(result, refer) : columns && { columns } }),
    errors: Object.keys(errors).length > 0 ? errors : undefined,
  };
}

function familiesIn(type: ValueType): string[] {
  return type.kind === 'array'
    ? familiesIn(type.of)
    : type.kind === 'polymorphic'
      ? [TYPE_PARAMETERS[type.family]]
      : [];
}

function argumentProperty(
  argument: ArgumentModel,
  writer: TypeWriter,
  type = writer.type(argument.type, 'in'),
): Property {
  return writer.property(
    argument,
    writer.orNull(argument.table ? `runtime.Table<${type}>` : type, argument.nullable),
    argument.optional,
  );
}

function outputProperty(output: OutputModel, writer: TypeWriter): Property {
  return output.cursor
    ? writer.property(output, writer.arrayOf(writer.type(output.type, 'out'), 'out'))
    : writer.field(output, 'out');
}

/** What a wrapper is called within its module. */
export const localName = (exportName: string): string =>
  isDeclarable(exportName) ? exportName : `${exportName}$`;

function exported({ exportName, doc }: RefreshModel, initializer: string): string[] {
  const local = localName(exportName);
  return [
    constant(local, initializer, { doc, isExported: local === exportName }),
    ...(local === exportName ? [] : [`export { ${local} as ${exportName} };`]),
  ];
}

export const refreshStatements = (view: RefreshModel): string[] =>
  exported(view, `/* @__PURE__ */ runtime.materializedView(${valueLiteral({ name: view.name })})`);

export function routineStatements(routine: RoutineModel, writer: TypeWriter, refer: Refer): string[] {
  const { kind, exportName, args, result, errors } = routine;
  const isSet = kind === 'setFunction';
  const [argsName, resultName] = [
    `${pascalCase(exportName)}Args`,
    `${pascalCase(exportName)}${isSet ? 'Row' : 'Result'}`,
  ];
  const resultTypes = result.kind === 'columns' ? result.columns : result.kind === 'value' ? [result] : [];
  const families = (typed: readonly { type: ValueType }[]): string[] =>
    [...new Set(typed.flatMap(({ type }) => familiesIn(type)))].sort();
  const applied = (name: string, typed: readonly { type: ValueType }[], bound = ''): string =>
    families(typed).length > 0
      ? `${name}<${families(typed)
          .map((family) => family + bound)
          .join(', ')}>`
      : name;
  const generic = (name: string, typed: readonly { type: ValueType }[]): string =>
    applied(name, typed, ' extends runtime.Polymorphic = runtime.Polymorphic');

  const failures = Object.keys(errors).map(stringLiteral).join(' | ');
  const isSingleValues =
    isSet &&
    result.kind !== 'columns' &&
    !(result.kind === 'value' && result.type.kind === 'row' && !result.nullable);
  const widened = args.flatMap((each) => {
    const accepted = writer.accepted(each.type);
    return accepted ? argumentProperty(each, writer, accepted) : [];
  });
  const accepting = (name: string): string => (widened.length > 0 ? withProperties(name, widened) : name);
  const typeArguments = [
    accepting(argsName),
    resultName,
    ...(isSingleValues ? [failures || 'never', `{ value: ${resultName} }`] : failures ? [failures] : []),
  ];
  let initializer = `/* @__PURE__ */ runtime.${kind}<${widened.length > 0 ? `\n  ${typeArguments.join(',\n  ')}\n` : typeArguments.join(', ')}>(${valueLiteral(specOf(routine, refer), '', true)})`;
  if (families(args).length > 0) {
    const parameters = families(args)
      .map((name) => `${name} extends runtime.Polymorphic`)
      .join(', ');
    const promised = `${writer.global('Promise')}<${applied(resultName, resultTypes)}${isSet ? '[]' : ''}>`;
    const call = `<${parameters}>(db: runtime.Db, args: ${accepting(applied(argsName, args))}, options?: runtime.CallOptions) => ${promised}`;
    initializer += ` as runtime.Generic<\n  ${call},\n  runtime.${pascalCase(kind)}<${typeArguments.join(', ')}>\n>`;
  }

  return [
    args.length > 0
      ? interfaceOf(
          generic(argsName, args),
          args.map((each) => argumentProperty(each, writer)),
        )
      : aliasOf(argsName, `${writer.global('Record')}<string, never>`),
    result.kind === 'columns'
      ? interfaceOf(
          generic(resultName, resultTypes),
          result.columns.map((each) => outputProperty(each, writer)),
        )
      : aliasOf(
          generic(resultName, resultTypes),
          result.kind === 'void' ? 'void' : writer.value(result, 'out'),
        ),
    ...exported(routine, initializer),
  ];
}
