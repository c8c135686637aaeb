import type { TriggerEvent } from '../events.js';
import { dottedName, is, tokenize } from '../lexer.js';
import { holdsFor } from './events.js';
import { parseBody } from './parse.js';
import { descendantsOf, type Span, type Statement } from './tree.js';

/** Whether control can reach the end of a body. */

/** How a statement can end other than by returning or raising: by going on, or by an EXIT with or without a label. */
type Ending = 'next' | `exit ${string}`;

class Flow {
  constructor(
    private readonly text: string,
    private readonly alwaysRaises: (name: readonly string[]) => boolean,
    private readonly event?: TriggerEvent,
  ) {}

  sequence(statements: readonly Statement[]): Set<Ending> {
    const endings = new Set<Ending>(['next']);
    for (const statement of statements) {
      if (!endings.delete('next')) break;
      for (const ending of this.of(statement)) endings.add(ending);
    }
    return endings;
  }

  private of(statement: Statement): Ending[] {
    const each = (bodies: readonly (readonly Statement[])[]): Ending[] =>
      bodies.flatMap((body) => [...this.sequence(body)]);
    switch (statement.kind) {
      case 'return':
        return [];
      case 'raise':
        return statement.raises ? [] : ['next'];
      case 'exit':
        return [`exit ${statement.label ?? ''}`, ...(statement.condition ? (['next'] as const) : [])];
      case 'continue':
        return statement.condition ? ['next'] : [];
      case 'branch':
        return each(this.possibleBodies(statement));
      case 'block':
        return each([statement.body, ...statement.handlers.map(({ body }) => body)]).map((ending) =>
          statement.label !== undefined && ending === `exit ${statement.label}` ? 'next' : ending,
        );
      case 'loop': {
        const { head, label = '' } = statement;
        const isEndless =
          head.kind === 'forever' ||
          (head.kind === 'while' && /^\(*true\)*$/i.test(this.textOf(head.condition)));
        const exits = each([statement.body]).filter((ending) => ending !== 'next');
        return [
          ...(isEndless ? [] : (['next'] as const)),
          ...exits.map((ending) => (ending === 'exit ' || ending === `exit ${label}` ? 'next' : ending)),
        ];
      }
      case 'perform':
        return this.afterCall(statement.value, 0);
      case 'run':
        return statement.source.kind === 'query' && /^call\b/i.test(this.textOf(statement.source.sql))
          ? this.afterCall(statement.source.sql, 1)
          : ['next'];
      default:
        return ['next'];
    }
  }

  private possibleBodies({
    subject,
    branches,
    otherwise,
  }: Statement & { kind: 'branch' }): (readonly Statement[])[] {
    const bodies: (readonly Statement[])[] = [];
    for (const { condition, body } of branches) {
      const test = subject
        ? `(${this.textOf(subject)}) in (${this.textOf(condition)})`
        : this.textOf(condition);
      const holds = this.event && holdsFor(test, this.event);
      if (holds !== false) bodies.push(body);
      if (holds) return bodies;
    }
    return otherwise ? [...bodies, otherwise] : bodies;
  }

  private afterCall(span: Span, nameAt: number): Ending[] {
    const tokens = tokenize(this.textOf(span));
    const isUnconditional = !tokens.some((token) => is(token, 'where', 'from'));
    return isUnconditional && this.alwaysRaises(dottedName(tokens, nameAt)) ? [] : ['next'];
  }

  private textOf({ start, end }: Span): string {
    return this.text.slice(start, end);
  }
}

interface Routines {
  routines(name: readonly string[]): readonly { readonly language: string; readonly body: string }[];
}

/** A helper that only ever raises ends its caller as a RAISE would. */
function raisesWheneverCalled(name: readonly string[], schema: Routines): boolean {
  const overloads = schema.routines(name);
  return (
    overloads.length > 0 &&
    overloads.every(({ language, body }) => {
      const block = language === 'plpgsql' ? parseBody(body)?.block : undefined;
      if (!block || descendantsOf(block).some(({ kind }) => kind === 'return')) return false;
      return !new Flow(body, () => false).sequence([block]).has('next');
    })
  );
}

/** Given the event that a trigger fires for, it takes only the branches that TG_OP allows. */
export function reachesEnd(text: string, block: Statement, schema?: Routines, event?: TriggerEvent): boolean {
  return new Flow(text, (name) => schema !== undefined && raisesWheneverCalled(name, schema), event)
    .sequence([block])
    .has('next');
}
