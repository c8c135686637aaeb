import type { Connection } from './connection.js';

/** A database that stands in for the target. */
export interface Scratch {
  /** Whether its server has other databases, and roles, that are not ours. */
  readonly isGuest: boolean;
  /** Extensions that it lacks, and that `target.setup` stands in for. */
  readonly standIns: ReadonlySet<string>;
}

/** A scratch database, to load things into and ask. */
export interface Shadow extends Scratch {
  readonly label: string;
  readonly connection: Connection;
  /** How many of the scripts that it was opened for it started with. */
  readonly head: number;
  /** The name of the snapshot that it started from or has last saved, unless that is the empty one. */
  snapshot(): string | undefined;
  /** Offers the present state, which is what these scripts make, to later runs. */
  remember(scripts: readonly ShadowScript[], replayMs: number): Promise<void>;
  /** Makes a role that the target is expected to have. Outside any transaction. */
  addRole(name: string): Promise<void>;
  /** Called before committing a script that may have made roles, which belong to the whole server. */
  claimRoles(): Promise<void>;
  /** May be called again. */
  close(): Promise<void>;
}

/** A shadow on a server of its own, to which others may connect. */
export interface OwnShadow extends Shadow {
  /** Gives a URL, which works until the shadow is closed. */
  serve(): Promise<string>;
}

export interface ShadowScript {
  readonly text: string;
  readonly checksum: string;
}
