import type { Adapted, Adapter, AdapterQuery } from './call-types.js';

/**
 * Makes a `db` of any client that can run a statement.
 *
 * @example
 * const db = adapt({ query: (text, values) => neon.query(text, values, { arrayMode: true }) });
 */
export function adapt<Running extends ReturnType<AdapterQuery>>(adapter: Adapter<Running>): Adapted {
  if (typeof (adapter as Partial<Adapter> | undefined)?.query !== 'function')
    throw new TypeError('adapt() takes an object with a query function');
  return Object.freeze({ isAdapted: true, adapter });
}
