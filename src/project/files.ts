import { sep } from 'node:path';
import { listFiles } from '../support/files.js';
import type { Settings } from './config.js';

/** The files that may hold declarations. Tests and type declarations may lie among them, and are not run. */
export function declarationFiles({ routines, generated, configFile }: Settings): string[] {
  return listFiles(routines).filter(
    (file) =>
      /\.[cm]?ts$/.test(file) &&
      !/\.(?:d|test|spec)\.[cm]?ts$/.test(file) &&
      !file.startsWith(generated + sep) &&
      file !== configFile,
  );
}
