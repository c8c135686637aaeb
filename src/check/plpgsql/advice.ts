import { isOutput, type RoutineDefinition } from '../../objects/routine/definition.js';
import { is, isName, tokenize } from '../../sql/lexer.js';
import { descendantsOf, targetsOf, type Of, type Span, type Statement } from '../../sql/plpgsql/tree.js';
import { groupBy } from '../../support/collections.js';
import type { BodyFinding } from '../findings.js';

/** Where each name stands in a body. A column of the same name counts too, so what this finds is sure. */
export class Uses {
  private readonly places: ReadonlyMap<string, readonly { readonly start: number }[]>;
  private readonly written: ReadonlyMap<number, Statement>;
  private readonly calls: readonly Span[];

  constructor(body: string, block: Statement) {
    const tokens = tokenize(body).filter((token) => isName(token) || token.kind === 'parameter');
    const statements = descendantsOf(block);
    this.places = groupBy(tokens, ({ value }) => value);
    this.calls = statements.filter(
      ({ kind, start }) => kind === 'run' && is(tokenize(body.slice(start, start + 5))[0], 'call'),
    );
    this.written = new Map(
      statements.flatMap((statement) =>
        targetsOf(statement).flatMap(({ start, end }) =>
          tokenize(body.slice(start, end)).map((token) => [start + token.start, statement] as const),
        ),
      ),
    );
  }

  /** Those within the span. */
  of(name: string, { start, end }: Span): { writes: Statement[]; others: number; isPassed: boolean } {
    const places = (this.places.get(name) ?? []).filter((place) => place.start >= start && place.start < end);
    const writes = places.flatMap((place) => this.written.get(place.start) ?? []);
    const isPassed = places.some((place) =>
      this.calls.some((call) => place.start >= call.start && place.start < call.end),
    );
    return { writes, others: places.length - writes.length, isPassed };
  }
}

export function unusedVariables(body: string, block: Of<'block'>, uses: Uses): BodyFinding[] {
  return block.declarations.flatMap((declaration): BodyFinding[] => {
    const { name, start } = declaration;
    // The constants that `errors` declares are for callers too.
    const isErrorName =
      declaration.kind === 'variable' &&
      declaration.isConstant &&
      /^'\w{5}';/.test(body.slice(declaration.value?.start, block.end));
    const { writes, others } = uses.of(name, { start: start + 1, end: block.end });
    if (
      others > 0 ||
      isErrorName ||
      (declaration.kind === 'alias' && writes.length > 0) ||
      writes.some(({ kind }) => kind === 'loop')
    )
      return [];
    const message = `variable "${name}" is ${writes.length > 0 ? 'set, but never read' : 'never used'}`;
    return [{ code: 'unused-variable', offset: start, message, remedy: 'Use it or remove it.' }];
  });
}

export function unsetOutputs({ parameters }: RoutineDefinition, block: Statement, uses: Uses): BodyFinding[] {
  const statements = descendantsOf(block);
  if (
    statements.some(({ kind }) => kind === 'return query') &&
    !statements.some(({ kind }) => kind === 'return next')
  )
    return [];
  const isAliased = (names: readonly string[]): boolean =>
    statements.some(
      (each) =>
        each.kind === 'block' &&
        each.declarations.some((alias) => alias.kind === 'alias' && names.includes(alias.of.at(-1) ?? '')),
    );
  const isOpened = (name: string): boolean =>
    statements.some((each) => each.kind === 'open' && each.cursor === name);
  return parameters.flatMap((parameter, i): BodyFinding[] => {
    const names = [parameter.name, `$${i + 1}`];
    const isSet = names
      .map((name) => uses.of(name, block))
      .some(({ writes, isPassed }) => writes.length > 0 || isPassed);
    if (
      !isOutput(parameter) ||
      parameter.mode === 'inout' ||
      isSet ||
      isAliased(names) ||
      names.some(isOpened)
    )
      return [];
    const message = `output "${parameter.name || `$${i + 1}`}" is never set, so it is always null`;
    return [{ code: 'unset-output', offset: block.start, message, remedy: 'Assign to it, or remove it.' }];
  });
}
