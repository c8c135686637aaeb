import type { Options } from 'yargs';

/** Flags that several commands share. */

/** yargs makes a list of a flag that is given twice. */
function once<T>(flag: string): (value: T | T[]) => T {
  return (value) => {
    if (Array.isArray(value)) throw new Error(`--${flag} can be given only once`);
    return value;
  };
}

export const text = (flag: string, describe: string) =>
  ({ type: 'string', requiresArg: true, describe, coerce: once<string>(flag) }) as const satisfies Options;
export const texts = (describe: string) =>
  ({ type: 'string', array: true, nargs: 1, describe }) as const satisfies Options;
export const toggle = (describe: string) => ({ type: 'boolean', describe }) as const satisfies Options;
export const whole = (flag: string, describe: string) =>
  ({ type: 'number', requiresArg: true, describe, coerce: once<number>(flag) }) as const satisfies Options;

const UNITS: Readonly<Record<string, number>> = { '': 1, ms: 1, s: 1000, min: 60_000 };

function duration(flag: string, describe: string) {
  const coerce = (value: string | string[]): number => {
    const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)(ms|s|min|)$/.exec(once<string>(flag)(value)) ?? [];
    if (amount === undefined) throw new Error(`--${flag} takes a time, such as 500ms, 5s or 2min`);
    return Math.ceil(Number(amount) * (UNITS[unit] ?? 1));
  };
  return { type: 'string', requiresArg: true, describe, coerce } as const satisfies Options;
}

export const GLOBAL = {
  config: text('config', 'The config file, in place of the nearest routines.config.ts'),
  json: toggle('Print the result as JSON'),
};

export const STRICT = { strict: toggle('Fail on warnings too') };

export const DATABASE = {
  url: text('url', 'The database: postgres://... or pglite:./folder'),
  migrations: text('migrations', 'The folder of migrations, in place of the configured one'),
};

export const DEPLOY = {
  'dry-run': toggle('Say what would be done, and change nothing'),
  'lock-timeout': duration('lock-timeout', 'The longest wait for a lock (default 1s; 0 for no limit)'),
  'lock-retries': whole('lock-retries', 'How often to try a file again after that (default 10)'),
  'statement-timeout': duration('statement-timeout', 'The longest that one statement may take'),
};
