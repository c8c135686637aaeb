import type { Handler } from '../../sql/plpgsql/tree.js';
import { dollarQuoted } from '../../sql/quote.js';
import { softened, type BodyFinding } from '../findings.js';
import type { Values } from './values.js';

/** The handler that an error goes to. PostgreSQL knows which conditions stand for which codes. */
async function handlerOf(
  values: Values,
  handlers: readonly Handler[],
  state: string,
): Promise<Handler | undefined> {
  for (const handler of handlers) {
    const block = `begin raise sqlstate '${state}'; exception when ${values.textOf(handler.conditions)} then null; end`;
    if (!(await values.checker.prober.attempt(`do ${dollarQuoted(block)}`))) return handler;
  }
  return undefined;
}

/** An error that a handler names is meant. One that OTHERS swallows reaches no caller, but may well be a mistake. */
export async function afterHandlers(
  values: Values,
  handlers: readonly Handler[],
  findings: readonly BodyFinding[],
): Promise<BodyFinding[]> {
  const left: BodyFinding[] = [];
  for (const finding of findings) {
    const handler =
      finding.state === undefined ? undefined : await handlerOf(values, handlers, finding.state);
    if (handler && !/\bothers\b/i.test(values.textOf(handler.conditions))) continue;
    const isPassedOn = !handler || handler.body.some((each) => each.kind === 'raise' && each.raises);
    left.push(
      ...(isPassedOn
        ? [finding]
        : softened(finding, 'The handler for OTHERS hides this error from the caller.')),
    );
  }
  return left;
}
