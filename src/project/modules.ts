import { Buffer, isUtf8 } from 'node:buffer';
import { existsSync, readFileSync } from 'node:fs';
import { SourceMap, type SourceMapPayload } from 'node:module';
import { join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createJiti, type Jiti, type JitiOptions } from 'jiti';
import { locationAt, messageOf, offsetAt, type Finding, type Location } from '../diagnostics/diagnostic.js';
import { suggest } from '../diagnostics/words.js';
import * as dsl from '../index.js';
import type { Site } from '../dsl/site.js';
import { ident } from '../sql/quote.js';
import { SPELLINGS } from '../sql/types.js';
import { nearest } from '../support/files.js';

export type Exports = Readonly<Record<string, unknown>>;

/** jiti runs a file with this at the start of its first line, which the source map does not know of. */
const WRAPPER =
  '(async function (exports, require, module, __filename, __dirname, jitiImport, jitiESMResolve) { ';

/** jiti would read such a file as UTF-8 all the same, and change its text without a word. */
class NotUtf8 extends Error {}

const isMisread = (file: string): boolean =>
  /\.(?:[cm]?[jt]sx?|json)$/.test(file) && !isUtf8(readFileSync(file));

function typeRemedy(wanted: string): string {
  const [ours] = [...SPELLINGS].find(([name, spelling]) => spelling === wanted && name in dsl.t) ?? [];
  return (
    (ours ? `Did you mean "${ours}"?` : suggest(wanted, Object.keys(dsl.t))) ??
    `For any other type, write: t.named('its_name')`
  );
}

function sitesOf(error: unknown): Site[] {
  const frames = String((Object(error) as { stack?: unknown }).stack).matchAll(
    /^\s+at (?:async )?(?:[^(/\\\n]*\()?(.+):(\d+):(\d+)\)?$/gm,
  );
  return Array.from(frames, ([, file = '', line, column]) => ({
    file: file.startsWith('file:') ? fileURLToPath(file) : file,
    line: Number(line),
    column: Number(column),
  }));
}

/** Runs users' TypeScript files. Each instance sees the files as they are now, and runs each once. */
export class Modules {
  private readonly jiti: Jiti;
  private readonly texts: Map<string, string>;
  private readonly maps = new Map<string, SourceMap | undefined>();
  /** Every user's file that ran, so that a watcher or a cache knows what the result depends on. */
  readonly files = new Set<string>();

  /** A migration may be JavaScript, and may be loaded within a test. */
  constructor(
    root: string,
    private readonly isMigration = false,
    /** The text of files that an editor has changed and not saved. */
    unsaved: ReadonlyMap<string, string> = new Map(),
  ) {
    this.texts = new Map(unsaved);
    const { PG_ROUTINES_CACHE: cache } = process.env;
    const tsconfig = nearest(root, 'tsconfig.json');
    const create = (tsconfigPaths: string | false): Jiti => {
      const withOptions = (more: JitiOptions): Jiti =>
        createJiti(join(root, 'routines.config.ts'), {
          sourceMaps: true,
          interopDefault: false,
          tsconfigPaths,
          // The running copy of the DSL, so that the project's declarations match the tool that reads them.
          virtualModules: { 'pg-routines': dsl },
          ...more,
        });
      const plain = withOptions(cache ? { fsCache: join(cache, 'jiti') } : {});
      const transform: JitiOptions['transform'] = (options) => ({
        code: plain.transform({ ...options, source: unsaved.get(options.filename ?? '') ?? options.source }),
      });
      return unsaved.size > 0 ? withOptions({ fsCache: false, transform }) : plain;
    };
    try {
      this.jiti = create(tsconfig ?? false);
    } catch {
      // A tsconfig may extend a package that a deploy does not install. Imports that need it will say so.
      this.jiti = create(false);
    }
  }

  /** Loads files together, so that a module that several import is the same for all. */
  async load(
    files: readonly string[],
    onFailure: (file: string, error: unknown) => void,
  ): Promise<Map<string, Exports>> {
    const before = new Set(Object.keys(this.jiti.cache));
    const loaded = new Map<string, Exports>();
    for (const file of files) {
      this.files.add(file);
      const known = new Set(this.files);
      try {
        loaded.set(file, await this.run(file));
      } catch (error) {
        if (!isMisread(file)) onFailure(file, error);
        // A module that failed stays in the cache half run, and would mislead the next file to import it.
        for (const path of this.userModules(before)) {
          if (this.jiti.cache[path]?.loaded === false && !(known.has(path) && path !== file))
            this.forget(path);
        }
      }
    }
    for (const path of this.userModules(before)) this.forget(path);
    for (const file of this.files) if (isMisread(file)) onFailure(file, new NotUtf8());
    return loaded;
  }

  text(file: string): string {
    const text = this.texts.get(file) ?? readFileSync(file, 'utf8');
    this.texts.set(file, text);
    return text;
  }

  /** The offset in the source that a position in the running code stands for. */
  offsetOf({ file, line, column }: Site): number {
    const entry = this.sourceMap(file)?.findEntry(line - 1, column - 1 - (line === 1 ? WRAPPER.length : 0));
    const mapped = entry && 'originalLine' in entry;
    return offsetAt(
      this.text(file),
      mapped ? entry.originalLine + 1 : line,
      mapped ? entry.originalColumn + 1 : column,
    );
  }

  describeFailure(file: string, error: unknown): Omit<Finding, 'code'> {
    if (error instanceof NotUtf8) {
      const location = locationAt(file, this.text(file), this.text(file).indexOf('\ufffd'));
      return { message: 'the file is not UTF-8', location, remedy: 'Save it as UTF-8.' };
    }
    const message = messageOf(error);
    const syntax = /^ParseError: (.*?)\.?\s*\n\s*(.+):(\d+):(\d+)$/s.exec(message);
    if (syntax && existsSync(syntax[2] ?? '')) {
      const [, reason = '', path = '', line, column] = syntax;
      const offset = offsetAt(this.text(path), Number(line), Number(column) + 1);
      return {
        message: `syntax error: ${reason.trim()}`,
        location: locationAt(path, this.text(path), offset),
        remedy: 'Correct the TypeScript here.',
      };
    }
    const missing = /Cannot find (?:module|package) '(.+?)'/.exec(message)?.[1];
    if (missing) {
      const importer = /Require stack:\n- (.+)/.exec(message)?.[1] ?? file;
      const text = this.text(existsSync(importer) ? importer : file);
      const remedy =
        'Correct the path, or install the package. Import from generated/ only with `import type`.';
      return {
        message: `cannot find module '${missing}'`,
        location: locationAt(importer, text, Math.max(0, text.indexOf(missing.replace(/^.*[\\/]/, '')))),
        remedy,
      };
    }
    const location = this.thrownAt(error) ?? locationAt(file, this.text(file), 0);
    const type = /\bt\.(\w+) is not a function/.exec(message)?.[1];
    if (type) return { message: `there is no t.${type}()`, location, remedy: typeRemedy(type) };
    const name = /^([\w$]+) is not defined/.exec(message)?.[1];
    const isInterpolated =
      /\$\{\s*$/.test(location.excerpt.slice(0, location.column - 1)) ||
      location.excerpt.includes(`\${${name ?? ''}}`);
    if (
      name &&
      isInterpolated &&
      new RegExp(`[{,\\s]${name.replaceAll('$', '\\$')}\\s*:`).test(this.text(location.file))
    ) {
      const remedy = `In a body, an argument goes by its name alone. Write ${ident(name)} in place of \${${name}}, which is for TypeScript's values.`;
      return { message, location, remedy };
    }
    const remedy = /before initialization/.test(message)
      ? 'A declaration is used above its own. Move it down, or write the SQL name as plain text.'
      : 'The file threw this as it was loaded. Correct the code here.';
    return { message: message.split('\n')[0] ?? '', location, remedy };
  }

  thrownAt(error: unknown): Location | undefined {
    const site = sitesOf(error).find(
      ({ file }) => /\.[cm]?ts$/.test(file) && isUsers(file) && existsSync(file),
    );
    return site && this.locate(site);
  }

  /** The lines of one file that an error's stack passes through, innermost first. */
  linesIn(file: string, error: unknown): number[] {
    return sitesOf(error).flatMap((site) => (site.file === file ? this.locate(site).line : []));
  }

  private async run(file: string): Promise<Exports> {
    if (!this.isMigration) return this.jiti.import<Exports>(file);
    // Node keeps an ES module in JavaScript for good unless it is loaded synchronously, and jest hides its own cache.
    const cache = {};
    const exports = await this.jiti.evalModule(this.text(file), {
      filename: file,
      cache,
      async: /ts$/.test(file),
    });
    for (const path of Object.keys(cache).filter(isUsers)) this.files.add(path);
    return exports as Exports;
  }

  private locate(site: Site): Location {
    return locationAt(site.file, this.text(site.file), this.offsetOf(site));
  }

  private userModules(before: ReadonlySet<string>): string[] {
    return Object.keys(this.jiti.cache).filter((path) => !before.has(path) && isUsers(path));
  }

  private forget(path: string): void {
    this.files.add(path);
    Reflect.deleteProperty(this.jiti.cache, path);
  }

  private sourceMap(file: string): SourceMap | undefined {
    if (!this.maps.has(file)) {
      const isTypeScript = /\.[cm]?tsx?$/.test(file);
      const code = isTypeScript
        ? this.jiti.transform({ source: this.text(file), filename: file, ts: true, async: true })
        : '';
      const encoded = /base64,([\w+/=]+)/.exec(code.slice(code.lastIndexOf('//# sourceMappingURL=')))?.[1];
      const payload = encoded && (JSON.parse(Buffer.from(encoded, 'base64').toString()) as SourceMapPayload);
      this.maps.set(file, payload ? new SourceMap(payload) : undefined);
    }
    return this.maps.get(file);
  }
}

const isUsers = (path: string): boolean => !path.includes(`${sep}node_modules${sep}`);
