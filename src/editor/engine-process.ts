import { tryDeclarations } from '../desired/state.js';
import { diagnosticsOf, Workbench } from '../generate/workbench.js';
import type { ProjectOptions } from '../project/config.js';
import { equal } from '../support/collections.js';
import { silent } from '../support/progress.js';
import { compileGlossary } from './compile.js';
import type { Report, Unsaved } from './engine.js';
import { EMPTY_GLOSSARY } from './glossary.js';

/** Runs a project's declarations and checks them, in a process of its own: they may print, exit or never end. */

function send(report: Report | 'alive'): void {
  if (process.connected) process.send?.(report);
}

let unsaved: Unsaved = new Map();
let glossary = EMPTY_GLOSSARY;
let folder: string | undefined;

async function run(): Promise<void> {
  const [texts, known] = [unsaved, glossary];
  const diagnostics = await workbench
    .use(async ({ project, shadow, prepared }) => {
      folder = project.settings.routines;
      const trial = await tryDeclarations(project, shadow, prepared, silent);
      glossary = compileGlossary(project, prepared.migrations, prepared.original, trial, glossary);
      return trial.diagnostics;
    }, texts)
    .catch(diagnosticsOf);
  const isStale = texts !== unsaved;
  send({
    diagnostics,
    isStale,
    folder,
    files: [...workbench.files],
    glossary: equal(glossary, known) ? undefined : glossary,
  });
}

const workbench = new Workbench(JSON.parse(process.argv[2] ?? '{}') as ProjectOptions, run);

// What a declaration leaves running may fail at any time.
process.on('uncaughtException', (error) => console.error(error));
process.on('message', (texts: Unsaved) => ((unsaved = texts), void workbench.refresh()));
process.on('disconnect', () => void workbench.close().finally(() => process.exit()));
setInterval(() => send('alive'), 1000);
