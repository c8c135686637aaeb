import { basename } from 'node:path';
import type { Diagnostic } from './diagnostic.js';

/** A warning about a whole file or folder. */
export function ignoredFile(path: string, reason: string, remedy: string): Diagnostic {
  return {
    severity: 'warning',
    code: 'ignored-file',
    message: `${basename(path)} is ignored: ${reason}`,
    location: { file: path, line: 1, column: 1, excerpt: '' },
    remedy,
  };
}
