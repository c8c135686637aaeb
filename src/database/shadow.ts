import type { Connection } from './connection.js';

/** A scratch database, to load things into and ask. */
export interface Shadow {
  readonly label: string;
  readonly connection: Connection;
  /** Whether its server has other databases, and roles, that are not ours. */
  readonly isGuest: boolean;
  /** How many of the scripts that it was opened for it started with. */
  readonly head: number;
  /** Offers the present state, which is what these scripts make, to later runs. */
  remember(scripts: readonly Script[], replayMs: number): Promise<void>;
  /** Makes a role that the target is expected to have. Outside any transaction. */
  addRole(name: string): Promise<void>;
  /** Called before committing a script that may have made roles, which belong to the whole server. */
  claimRoles(): Promise<void>;
  /** May be called again. */
  close(): Promise<void>;
}

export interface Script {
  readonly text: string;
  readonly checksum: string;
}
