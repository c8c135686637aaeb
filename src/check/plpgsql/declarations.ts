import { tokenize } from '../../sql/lexer.js';
import type { VariableDeclaration } from '../../sql/plpgsql/tree.js';
import { assignmentFault, isBadValue } from '../conversions.js';
import { fromFault } from '../findings.js';
import { isCursor, Scope, type Variable } from '../scope.js';
import type { Cursors } from './cursors.js';
import type { Sources } from './sources.js';
import type { Values } from './values.js';
import { declaredVariable } from './variables.js';

/** Declares the variables of a body. */
export class Declarations {
  constructor(
    private readonly values: Values,
    private readonly sources: Sources,
    private readonly cursors: Cursors,
  ) {}

  async declare(declaration: VariableDeclaration, scope: Scope): Promise<void> {
    const { values } = this;
    const { checker } = values;
    const { prober, routine } = checker;
    const { name, start } = declaration;
    if (scope.find([name]) && declaration.kind !== 'alias')
      checker.report({
        code: 'shadowed-variable',
        offset: start,
        message: `"${name}" hides an outer variable or an argument`,
        remedy: 'Give it another name.',
      });
    if (declaration.kind === 'alias')
      return void scope.add(scope.find(declaration.of)?.variable ?? { name }, name);
    if (declaration.kind === 'cursor') {
      const [inner, parameters] = [new Scope(name, scope), [] as Variable[]];
      for (const each of declaration.parameters)
        parameters.push(
          inner.add(await declaredVariable(each.name, values.textOf(each.type), scope, prober)),
        );
      // Its query is analysed when it is opened, by when the body may have made and filled what it reads.
      const { records } = values;
      values.records = new Map();
      const rows = await checker.excusing(/\bcreate\s/i.test(routine.body), () =>
        this.sources.query(declaration.query, inner),
      );
      values.records = records;
      return this.cursors.declare(scope.add({ name, type: 'refcursor' }), { rows, parameters });
    }
    const { isConstant, notNull, value } = declaration;
    const variable = {
      ...(await declaredVariable(name, values.textOf(declaration.type), scope, prober)),
      isConstant,
      notNull,
    };
    // The value is read before the variable hides an outer one of its name.
    if (value) await this.sources.assign(variable, value, scope);
    else if (variable.isRecord) values.records.set(variable, []);
    else if (isCursor(variable)) this.cursors.declare(variable);
    else if (variable.type && prober.schema.isDomainName(tokenize(variable.type).at(-1)?.value ?? '')) {
      const fault = await assignmentFault(prober, { type: variable.type }, 'null');
      if (isBadValue(fault))
        checker.report({
          ...fromFault(fault, routine, start),
          remedy: 'A variable starts as null: give it a first value.',
        });
    }
    scope.add(variable);
  }
}
