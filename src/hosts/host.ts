import type { Diagnostic } from '../diagnostics/diagnostic.js';
import type { Migration } from '../migrations/files.js';
import type { HostDefaults, Settings } from '../project/config.js';
import type { Name } from '../sql/names.js';
import type { FileChange } from '../support/files.js';

/** A migration that has yet to be given a file. Its texts are in our own format. */
export interface NewScript {
  readonly words: string;
  readonly text: string;
  readonly undo?: string;
}

export interface Edits {
  readonly added: readonly NewScript[];
  /** Files with sections in their text. */
  readonly amended: readonly { readonly migration: Migration; readonly undo: Migration | undefined }[];
  /** The caller moves these files away. */
  readonly removed: readonly Migration[];
}

export interface Written {
  readonly changes: readonly FileChange[];
  /** Those of the added migrations. */
  readonly paths: readonly string[];
}

/** How migrations lie in their folder: in our own way, or in a host's. */
export interface Layout {
  /** In the order in which they apply. */
  read(settings: Settings): Migration[] | Promise<Migration[]>;
  /** What lies among them, and will not do what its author expects. */
  strays(settings: Settings, migrations: readonly Migration[]): Diagnostic[];
  write(settings: Settings, migrations: readonly Migration[], edits: Edits): Written | Promise<Written>;
}

export type LedgerRow = Readonly<Record<string, unknown>>;

/** What a host's ledger says of one migration. */
export interface Recorded {
  readonly name: string;
  readonly appliedAt?: string | undefined;
  readonly isEdited?: boolean;
  readonly hasFailed?: boolean;
}

export interface HostLedger {
  /** Its usual name; the schema is empty for one that follows the search path. Under another, it is known by its columns. */
  readonly table: Name;
  /** Their definitions, by name. */
  readonly columns: Readonly<Record<string, string>>;
  /** Those that only some versions have. */
  readonly optional?: readonly string[];
  /** In the order in which they were applied. */
  read(rows: readonly LedgerRow[], migrations: readonly Migration[], settings: Settings): Recorded[];
  /** The rows that the host would write for these. */
  rowsFor(migrations: readonly Migration[], settings: Settings): LedgerRow[];
  /** Those of the pending migrations that the host will pass over without a word. */
  skips?(rows: readonly LedgerRow[], pending: readonly Migration[], settings: Settings): Migration[];
}

export interface SqlObject {
  readonly kind: string;
  readonly name: Name;
  /** The table of a policy. */
  readonly on?: Name;
}

/** Another tool, which owns the migrations and applies them. */
export interface Host extends Layout, HostDefaults {
  readonly title: string;
  isUsedIn(root: string): boolean;
  /** Its own files that bear on what we do. */
  configFiles(settings: Settings): string[];
  /** Whether it runs all pending files in one transaction. */
  readonly sharesTransaction: boolean;
  readonly ledger: HostLedger;
  readonly advice: {
    /** The command that applies migrations. */
    readonly deploy: string;
    /** The rest are sentences. */
    readonly rollback: string;
    readonly resolve: (migration: string) => string;
    /** What follows if a file is edited after a database has run it. */
    readonly edited: string;
  };
  /** Gives a test of whether the host manages an object itself, which answers with the remedy. */
  rivalry?(settings: Settings): (object: SqlObject) => string | undefined;
  /** What a user should know who puts objects in a schema of their own. */
  aboutSchema?(settings: Settings, schema: string): string | undefined;
}
