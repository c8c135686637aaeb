import { mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const hasCode = (error: unknown, code: string): boolean => (error as { code?: string }).code === code;

/** A file with no ID in it is being written at this moment, or its writer died at that moment. */
function isAbandoned(path: string): boolean {
  try {
    const pid = Number(readFileSync(path, 'utf8'));
    if (!(pid > 0)) return Date.now() - statSync(path).mtimeMs > 5000;
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return hasCode(error, 'ESRCH');
  }
}

/** Takes a lock file among the processes of one machine, and returns its release; nothing if the wait ran out. */
export async function takeLock(path: string, patienceMs: number): Promise<(() => void) | undefined> {
  mkdirSync(dirname(path), { recursive: true });
  for (const deadline = Date.now() + patienceMs; Date.now() <= deadline; await sleep(50)) {
    try {
      writeFileSync(path, String(process.pid), { flag: 'wx' });
      return () => rmSync(path, { force: true });
    } catch (error) {
      if (!hasCode(error, 'EEXIST')) throw error;
      if (isAbandoned(path)) rmSync(path, { force: true });
    }
  }
  return undefined;
}
