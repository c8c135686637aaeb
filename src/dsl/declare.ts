import { BRAND, siteOfCall, type Branded } from './site.js';

/** Nothing is validated here: the loader does that, so that one run can report every mistake. */
export function declare<const Data extends object>(
  callee: (...args: never[]) => unknown,
  data: Data,
): Data & Branded<'declaration'> {
  for (const part of Object.values(data)) Object.freeze(part);
  return Object.freeze({ [BRAND]: 'declaration' as const, site: siteOfCall(callee), ...data });
}
