import { Cache, codeHash } from '../database/cache.js';
import type { Shadow } from '../database/shadow.js';
import type { HistoryHash } from '../migrations/hash.js';
import { readPlatform } from '../migrations/platform.js';
import type { Settings } from '../project/config.js';
import { digest } from '../sql/names.js';

const PROJECTS_KEPT = 32;

/** Results of the last run, each under a hash of all that it depends on. What this run does not note again is dropped. */
export class Memory<Result> {
  private readonly cache: Cache;
  private readonly file: string;
  private readonly shared: string;
  private readonly known: Map<string, Result>;
  private readonly noted = new Map<string, Result>();

  constructor(
    private readonly topic: string,
    settings: Settings,
    shadow: Shadow,
    history: HistoryHash,
  ) {
    this.cache = new Cache(settings.root);
    this.file = `${topic}-${digest(settings.root)}.json`;
    this.shared = digest([codeHash(), history.unseen, shadow.label, readPlatform(settings).checksum].join());
    this.known = new Map(Object.entries((this.cache.readJson(this.file) ?? {}) as Record<string, Result>));
  }

  get size(): number {
    return this.known.size;
  }

  hash(parts: readonly string[]): string {
    return digest(this.shared + parts.join('\0'), 24);
  }

  has(hash: string): boolean {
    return this.known.has(hash);
  }

  get(hash: string): Result | undefined {
    return this.noted.get(hash) ?? this.known.get(hash);
  }

  note(hash: string, result: Result): void {
    this.noted.set(hash, result);
  }

  forget(hash: string): void {
    this.known.delete(hash);
  }

  save(): void {
    this.cache.writeJson(this.file, Object.fromEntries(this.noted));
    this.cache.prune(`${this.topic}-`, PROJECTS_KEPT);
  }
}
