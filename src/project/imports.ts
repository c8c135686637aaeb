import { existsSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { ts } from 'ts-morph';
import { nearest, readText } from '../support/files.js';
import type { Settings } from './config.js';

/** How a project's modules name each other. */

type Extension = Settings['importExtension'];

/** Those of the nearest tsconfig.json, with whatever it extends. */
function compilerOptionsAt(folder: string): ts.CompilerOptions {
  const file = nearest(folder, 'tsconfig.json');
  const host = { ...ts.sys, readDirectory: () => [], onUnRecoverableConfigFileDiagnostic: () => undefined };
  return (
    (file === undefined ? undefined : ts.getParsedCommandLineOfConfigFile(file, {}, host)?.options) ?? {}
  );
}

/** Turbopack does not look for `x.ts` when told `x.js`, and Deno and Node want the file's true name. */
export function importExtensionIn(root: string): Extension {
  const options = compilerOptionsAt(root);
  const has = (file: string): boolean => existsSync(join(root, file));
  if (
    options.allowImportingTsExtensions ||
    options.rewriteRelativeImportExtensions ||
    has('deno.json') ||
    has('deno.jsonc')
  )
    return '.ts';
  const isBundled =
    options.moduleResolution === ts.ModuleResolutionKind.Bundler ||
    options.module === ts.ModuleKind.Preserve ||
    (has('package.json') && /"next"\s*:/.test(readText(join(root, 'package.json'))));
  return isBundled ? '' : '.js';
}

/** The file of the user's that a specifier means in `importer`. Nothing for an installed package. */
function resolveIn(importer: string, specifier: string): string | undefined {
  const options = {
    ...compilerOptionsAt(dirname(importer)),
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    resolveJsonModule: false,
  };
  const found = ts.resolveModuleName(specifier, importer, options, ts.sys).resolvedModule;
  return found && !found.isExternalLibraryImport ? resolve(found.resolvedFileName) : undefined;
}

function withExtension(file: string, extension: Extension): string {
  if (extension === '.ts') return file;
  return file.replace(/(?:\.d)?\.([cm]?)[jt]sx?$/, (_, flavour: string) =>
    flavour ? `.${flavour}js` : extension,
  );
}

/** How a file in the generated folder names the module that `importer` calls `specifier`. An alias stays only if it holds there too. */
export function reimported(
  specifier: string,
  importer: string,
  { generated, importExtension }: Settings,
): string {
  const file = resolveIn(importer, specifier);
  const isRelative = specifier.startsWith('.');
  if (!isRelative && (file === undefined || file === resolveIn(join(generated, 'index.ts'), specifier)))
    return specifier;
  const target =
    file === undefined ? resolve(dirname(importer), specifier) : withExtension(file, importExtension);
  const path = relative(generated, target).replaceAll(sep, '/');
  return /^\.\.?\//.test(path) ? path : `./${path}`;
}
