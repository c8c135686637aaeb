import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

/** Names for new migrations that a host's own next name will sort after. */

const SECOND = 1000;

export const digitsOf = (time: number): string => new Date(time).toISOString().replace(/\D/g, '');

/** A date and a time at the start of a name, with whatever stands between their parts. */
const DATED =
  /^(20\d\d)\D?([01]\d)\D?([0-3]\d)(?:\D?([0-2]\d)\D?([0-5]\d)(?:\D?([0-5]\d)(?:\D?\d{3}(?!\d))?)?)?(?!\d)/;

/** The time that a name begins with, and how to write another in the same way. */
function timeIn(
  name: string,
): { time: number; hasSeconds: boolean; write: (time: number) => string } | undefined {
  const epoch = /^1\d{9}(\d{3})?(?!\d)/.exec(name);
  if (epoch) {
    const unit = epoch[1] ? 1 : SECOND;
    return {
      time: Number(epoch[0]) * unit,
      hasSeconds: true,
      write: (time) => String(Math.floor(time / unit)),
    };
  }
  const [written, year = '', month = '', day = '', hour, minute = '00', second] = DATED.exec(name) ?? [];
  if (written === undefined) return undefined;
  return {
    time: Date.UTC(
      Number(year),
      Number(month) - 1,
      Number(day),
      Number(hour ?? 0),
      Number(minute),
      Number(second ?? 0),
    ),
    hasSeconds: second !== undefined,
    write(time) {
      const digits = digitsOf(time).split('');
      return written.replace(/\d/g, () => digits.shift() ?? '');
    },
  };
}

/**
 * Prefixes in the style of the last name: a time, or a count. The times are a little past, so that a file which the host
 * writes a moment later does not share a second with one of these.
 */
export function prefixesAfter(last: string, count: number, now = Date.now()): string[] {
  const dated = timeIn(last);
  const [, letters = '', digits = ''] = /^(\D*)(\d*)/.exec(last) ?? [];
  return Array.from({ length: count }, (_, i) => {
    if (dated && !dated.hasSeconds) {
      // The next day's name would sort after the one that the user writes tomorrow.
      const day = dated.write(Math.max(dated.time, now));
      const timed = `${day}z${digitsOf(now - (count - i) * SECOND).slice(8, 14)}`;
      return i === 0 && day > last ? day : timed > last ? timed : `${last}_${String(i + 1)}`;
    }
    if (dated) return dated.write(Math.max(dated.time + (i + 1) * SECOND, now - (count - i) * SECOND));
    const counted = letters + String(BigInt(digits) + BigInt(i + 1)).padStart(digits.length, '0');
    return digits !== '' && counted > last ? counted : `${last}_${String(i + 1)}`;
  });
}

/** Waits until so many seconds lie between the last file's and the present one. Only a script is ever that quick. */
export async function leaveRoomAfter(
  last: { readonly path: string } | undefined,
  count: number,
): Promise<void> {
  if (!last || count === 0) return;
  const room = (count + 1) * SECOND;
  await sleep(Math.max(0, Math.min(room, statSync(last.path).mtimeMs + room - Date.now())));
}

/** Stands for the last name in a folder that is empty, or whose host goes on with times whatever is there. */
const LONG_AGO = '20000101000000';

/** Names that begin with the UTC time in 14 digits, unless those would not sort last. */
export function stampedNames(
  last: string | undefined,
  added: readonly { readonly words: string }[],
): string[] {
  const stamps = prefixesAfter(/^\d{14}(?!\d)/.exec(last ?? '')?.[0] ?? LONG_AGO, added.length);
  const prefixes =
    last === undefined || (stamps[0] ?? '') > last ? stamps : prefixesAfter(last, added.length);
  return added.map(({ words }, i) => `${prefixes[i] ?? ''}_${words}`);
}
