import { Worker } from 'node:worker_threads';
import type { Reply, Request, Startup } from './embedded-worker.js';

/** The extensions that some SQL creates. PGlite must be given them as it starts. */
export function extensionsIn(scripts: readonly string[]): string[] {
  const gap = String.raw`(?:\s|--[^\n]*|/\*[^]*?\*/)+`;
  const pattern = new RegExp(
    `create${gap}extension${gap}(?:if${gap}not${gap}exists${gap})?"?([\\w-]+)`,
    'gi',
  );
  return [
    ...new Set(
      scripts.flatMap((sql) => Array.from(sql.matchAll(pattern), ([, name = '']) => name.toLowerCase())),
    ),
  ].sort();
}

/** An embedded PostgreSQL. It has one session, which speaks the wire protocol. */
export class Embedded {
  private readonly worker: Worker;
  /** The worker answers in the order in which it is asked. */
  private readonly waiting: ((reply: Reply) => void)[] = [];
  private stopped: string | undefined;

  private constructor(startup: Startup) {
    this.worker = new Worker(new URL('./embedded-worker.js', import.meta.url), {
      workerData: startup,
      execArgv: [],
    });
    const stop = (error: string): void => {
      this.stopped ??= error;
      for (const settle of this.waiting.splice(0)) settle({ error });
    };
    this.worker.on('message', (reply: Reply) => this.waiting.shift()?.(reply));
    this.worker
      .on('error', (error) => stop(error.message))
      .on('exit', () => stop('the embedded database has stopped'));
  }

  static async start(startup: Startup): Promise<Embedded> {
    const embedded = new Embedded(startup);
    try {
      await embedded.ask(undefined);
      return embedded;
    } catch (error) {
      await embedded.discard();
      throw error;
    }
  }

  async send(bytes: Uint8Array): Promise<Uint8Array> {
    // A Buffer is often a view of a larger pool, all of which would be copied.
    return (await this.ask({ op: 'send', bytes: new Uint8Array(bytes) })).bytes ?? new Uint8Array();
  }

  async save(path: string): Promise<void> {
    await this.ask({ op: 'save', path });
  }

  /** Shuts down in good order, as a database in a folder should. */
  async close(): Promise<void> {
    await this.ask({ op: 'close' }).finally(() => this.discard());
  }

  async discard(): Promise<void> {
    await this.worker.terminate();
  }

  private ask(request: Request | undefined): Promise<Reply> {
    if (this.stopped) return Promise.reject(new Error(this.stopped));
    if (request) this.worker.postMessage(request);
    return new Promise((resolve, reject) => {
      this.waiting.push((reply) =>
        reply.error === undefined ? resolve(reply) : reject(new Error(reply.error)),
      );
    });
  }
}
