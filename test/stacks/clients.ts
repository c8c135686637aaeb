import { Kysely } from 'kysely';
import { RoutinesDialect } from 'pg-routines/kysely';
import { nativePool, tracedPool } from './pools.js';

/** Further kinds of `db`, for the conformance suite. */
export default {
  'a pg-native Pool': ({ url }, options) => nativePool(url, options),
  'a pg Pool under OpenTelemetry': ({ url }, options) => tracedPool(url, options),
  'our Kysely dialect under OpenTelemetry': ({ url }, options) =>
    new Kysely({ dialect: new RoutinesDialect({ pool: tracedPool(url, options) }) }),
};
