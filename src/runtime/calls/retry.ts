import { raisedBeforeRunning, raisedByStaleStatement } from '../drivers/driver.js';
import { isDriverError, type DriverError } from '../errors.js';
import { LAYOUT_CHANGED } from './binding.js';

/** Tells the failure of a call that a deploy overtook, before the body began, from every other. */

/** The outermost context of an error in a staged call, while our DO block reads its arguments or makes the call. */
const OUR_BLOCK =
  /(?:^|\n)(?:SQL statement "call .*"\nPL\/pgSQL function inline_code_block .*|PL\/pgSQL function inline_code_block (?:line 2 at FETCH|.*variable initialization))$/;

/** Where a routine is while it is made ready. A server that speaks another language gets fewer calls repeated. */
const BEFORE_THE_BODY =
  /^(?:unnamed portal parameter .*|SQL function .* during (?:inlining|startup)|compilation of PL\/pgSQL function .*|PL\/pgSQL function \S+\(.*\) (?:line \d+ )?while storing call arguments.*)?$/;

function isStaleLookup(error: DriverError, readsUserTypes: boolean): boolean {
  const { code, message, position, where } = error;
  if (code !== 'XX000') return false;
  if (message.startsWith('cache lookup failed for function')) return true;
  // A result's type is looked up after the body too, and then the error has no place.
  const isEarly =
    !readsUserTypes || position !== undefined || where !== undefined || raisedBeforeRunning.has(error);
  return isEarly && /^(?:cache lookup failed|could not open relation)/.test(message);
}

export function isSafeToRetry(error: unknown, readsUserTypes: boolean): boolean {
  if (!isDriverError(error)) return false;
  // Only our own guard says this, so it needs no context, which some clients leave out.
  if (error.code === '22P02' && error.message.includes(LAYOUT_CHANGED) && error.routine === undefined)
    return true;
  if (!BEFORE_THE_BODY.test(error.where?.replace(OUR_BLOCK, '') ?? '')) return false;
  const isMisfit = /^record_(?:recv|in)$/.test(error.routine ?? '') && error.where !== undefined;
  const isGuard = error.routine === 'boolin' && error.message.includes(LAYOUT_CHANGED);
  return raisedByStaleStatement.has(error) || isMisfit || isGuard || isStaleLookup(error, readsUserTypes);
}
