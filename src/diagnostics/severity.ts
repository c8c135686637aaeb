import { isAdvice, type CheckCode } from './codes.js';
import type { Diagnostic } from './diagnostic.js';

export type CheckLevels = Readonly<Partial<Record<CheckCode, Diagnostic['severity'] | 'off'>>>;

/** Gives each diagnostic the severity that the config's `checks` has for its code. */
export function withLevels(diagnostics: readonly Diagnostic[], levels: CheckLevels): Diagnostic[] {
  return diagnostics.flatMap((diagnostic) => {
    const severity =
      levels[diagnostic.code as CheckCode] ?? (isAdvice(diagnostic.code) ? 'off' : diagnostic.severity);
    return severity === 'off' ? [] : { ...diagnostic, severity };
  });
}
