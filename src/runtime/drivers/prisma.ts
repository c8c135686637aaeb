import type { ServerFields } from '../call-types.js';
import { adaptedDriver, type Client } from './adapter.js';
import type { Driver } from './driver.js';
import { isClientTimeout } from './transaction.js';

export interface Prisma {
  $queryRawUnsafe(text: string, ...values: unknown[]): PromiseLike<object[]>;
  $transaction<T>(work: (inside: Prisma) => Promise<T>, options: object): Promise<T>;
  readonly $connect?: unknown;
}

/** What Prisma's driver adapter keeps of an error. For the SQLSTATEs that it has names for, that is little. */
interface Cause {
  readonly originalCode?: string;
  readonly originalMessage?: string;
  readonly severity?: string;
  readonly detail?: string;
  readonly hint?: string;
  readonly constraint?: { readonly index?: string };
}

function serverError(thrown: unknown): ServerFields | undefined {
  const { meta, cause } = Object(thrown) as {
    meta?: { driverAdapterError?: { cause?: Cause } };
    cause?: Cause;
  };
  const {
    originalCode: code,
    originalMessage: message = '',
    severity,
    detail,
    hint,
    constraint,
  } = meta?.driverAdapterError?.cause ?? cause ?? {};
  if (code === undefined) return undefined;
  const named = code.startsWith('23')
    ? /constraint "(.*?)"(?: on table ".*")?$/s.exec(message)?.[1]
    : undefined;
  return { code, message, severity, detail, hint, constraint: constraint?.index ?? named };
}

const queryOn =
  (prisma: Prisma): Client['query'] =>
  async (text, values) =>
    (await prisma.$queryRawUnsafe(text, ...values)).map((row): unknown[] => Object.values(row));

/** Prisma would end a transaction after five seconds. A call has its own timeout. */
const PATIENT = { timeout: 2 ** 31 - 1, maxWait: 2 ** 31 - 1 };

/** If its ROLLBACK timed out behind a statement that is still running, Prisma would lend the open transaction to the next caller. */
async function onceIdle(inside: Prisma, failure: unknown): Promise<never> {
  for (let last = failure; isClientTimeout(last);)
    last = await inside.$queryRawUnsafe('select').then(undefined, (error: unknown) => error);
  throw failure;
}

export function prismaDriver(prisma: Prisma): Driver {
  return adaptedDriver({
    query: queryOn(prisma),
    binary: true,
    serverError,
    hidesContext: true,
    isTransaction: prisma.$connect === undefined,
    transaction: (work) =>
      prisma.$transaction(
        (inside) => work(queryOn(inside)).catch((error: unknown) => onceIdle(inside, error)),
        PATIENT,
      ),
  });
}
