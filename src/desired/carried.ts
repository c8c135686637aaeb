import { Connection, type ServerFault } from '../database/connection.js';
import { asError, type Diagnostic } from '../diagnostics/diagnostic.js';
import type { ManagedObject } from '../objects/model.js';
import { cargoOf, leavesOf } from '../plan/carry.js';
import { inDropOrder } from '../plan/order.js';

/** Hand-written dependents, taken down in the shadow while the declarations are installed. */
export class Carried {
  /** The statements that create each, until they have run. */
  private readonly pending = new Map<string, string>();
  private readonly faults = new Map<string, ServerFault>();

  constructor(private readonly connection: Connection) {}

  get left(): number {
    return this.pending.size;
  }

  /** Notes the definitions of what goes down with these objects, and drops that which is not among them. */
  async takeDown(items: readonly ManagedObject[]): Promise<void> {
    const leaves = leavesOf(items);
    for (const { description, fetch } of [
      ...inDropOrder(items.filter(({ isCarried }) => isCarried))
        .reverse()
        .map(cargoOf),
      ...leaves,
    ])
      this.pending.set(description, (await this.connection.value(`select ${fetch}`)) ?? '');
    for (const leaf of leaves) await this.connection.run(leaf.drop);
  }

  /** Puts back whatever can be by now. */
  async putBack(): Promise<void> {
    for (const [description, sql] of this.pending) {
      const fault = await this.connection.attempt(sql);
      if (fault) this.faults.set(description, fault);
      else this.pending.delete(description);
    }
  }

  diagnostics(): Diagnostic[] {
    return [...this.pending.keys()].map((description) =>
      asError({
        code: 'blocked-change',
        message: `${description} cannot be put back after this change: ${this.faults.get(description)?.message ?? ''}`,
        remedy:
          'Declare it, so that it can change with the rest; or drop it in a migration (`routines new`).',
      }),
    );
  }
}
