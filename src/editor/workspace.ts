import { existsSync, realpathSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import type { Diagnostic } from '../diagnostics/diagnostic.js';
import { configsIn } from '../project/config.js';
import { Engine } from './engine.js';
import { EMPTY_GLOSSARY, type Glossary } from './glossary.js';

/** The folder with the nearest config; or, since that is optional, the one whose routines/ has the file. */
function rootOf(file: string): string | undefined {
  let bare: string | undefined;
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) {
    if (configsIn(folder).length > 0) return folder;
    if (file.startsWith(join(folder, 'routines') + sep)) bare ??= folder;
  }
  return bare;
}

/** The loader knows a file by its real path, and an editor may have opened it through a link. */
export const realPath = (file: string): string => (existsSync(file) ? realpathSync(file) : resolve(file));

/** The open files of an editor, and an engine for each project that they are in. Paths are real ones. */
export class Workspace {
  private readonly texts = new Map<string, string>();
  private readonly engines = new Map<string, Engine>();

  /** `config` is for all files, in place of the nearest. */
  constructor(
    private readonly onDiagnostics: () => void,
    private readonly config?: string,
  ) {}

  /** With no text, the file has been closed. */
  change(file: string, text: string | undefined): void {
    if (text === this.texts.get(file) || file.includes(`${sep}node_modules${sep}`)) return;
    if (text === undefined) this.texts.delete(file);
    else this.texts.set(file, text);
    const root = this.rootOf(file);
    if (root === undefined) return;
    const engine =
      this.engines.get(root) ?? new Engine({ cwd: root, config: this.config }, this.onDiagnostics);
    this.engines.set(root, engine);
    if (engine.reads(file)) engine.check(new Map([...this.texts].filter(([each]) => engine.reads(each))));
  }

  /** A file that the declarations do not read has none, so its `sql` is left to others. */
  glossaryFor(file: string): Glossary {
    return this.readerOf(file)?.glossary ?? EMPTY_GLOSSARY;
  }

  isRead(file: string): boolean {
    return this.readerOf(file) !== undefined;
  }

  /** By file. One that has no place is shown in each open file of declarations. */
  get diagnostics(): Map<string, Diagnostic[]> {
    const byFile = new Map<string, Diagnostic[]>();
    for (const engine of this.engines.values()) {
      const open = [...this.texts.keys()].filter((file) => this.readerOf(file) === engine);
      for (const diagnostic of engine.diagnostics)
        for (const file of diagnostic.location ? [diagnostic.location.file] : open)
          byFile.set(file, [...(byFile.get(file) ?? []), diagnostic]);
    }
    return byFile;
  }

  close(): void {
    for (const engine of this.engines.values()) engine.close();
  }

  private readerOf(file: string): Engine | undefined {
    const engine = this.engines.get(this.rootOf(file) ?? '');
    return engine?.reads(file) ? engine : undefined;
  }

  private rootOf(file: string): string | undefined {
    return this.config === undefined ? rootOf(file) : dirname(resolve(this.config));
  }
}
