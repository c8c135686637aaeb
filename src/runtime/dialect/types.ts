import type { Session } from '../drivers/driver.js';

/** A type as the server has it, with domains seen through. */
export type ServerType =
  | { readonly kind: 'scalar'; readonly name: string; readonly delimiter: string }
  | { readonly kind: 'array'; readonly of: ServerType }
  | {
      readonly kind: 'row';
      readonly columns: readonly { readonly name: string; readonly type: ServerType }[];
    };

interface RawType {
  readonly name: string;
  readonly delimiter: string;
  readonly element: number | null;
  readonly base: number | null;
  readonly columns: readonly [string, number][] | null;
}

const QUERY = `
  select t.oid, pg_catalog.json_build_object(
    'name', case when t.typnamespace = 'pg_catalog'::pg_catalog.regnamespace then t.typname else '' end,
    'delimiter', t.typdelim,
    'element', case when t.typinput = 'pg_catalog.array_in'::pg_catalog.regproc then t.typelem::pg_catalog.int8 end,
    'base', nullif(t.typbasetype, 0)::pg_catalog.int8,
    'columns', case when t.typrelid <> 0 then array(
      select pg_catalog.json_build_array(attname, atttypid::pg_catalog.int8) from pg_catalog.pg_attribute
      where attrelid = t.typrelid and attnum > 0 and not attisdropped order by attnum) end)
  from pg_catalog.pg_type as t where t.oid = any ($1::pg_catalog.oid[])`;

export const UNKNOWN: ServerType = { kind: 'scalar', name: '', delimiter: ',' };

const holdsRows = (type: ServerType): boolean =>
  type.kind === 'row' || (type.kind === 'array' && holdsRows(type.of));

/** Below this, an OID means the same on every server. */
const FIRST_ASSIGNED_OID = 10_000;

/**
 * Looks types up by OID, for one connection: the next may reach another cluster, where the OIDs differ.
 * A row type's columns can change under one OID, so those are never remembered.
 */
export class ServerTypes {
  private readonly assigned = new Map<number, ServerType>();

  constructor(
    private readonly session: () => Session,
    private readonly builtIn: Map<number, ServerType>,
  ) {}

  async resolve(oids: readonly number[]): Promise<ServerType[]> {
    const raw = new Map<number, RawType>();
    const isWanted = (oid: number | null): oid is number =>
      oid !== null && !this.known(oid).has(oid) && !raw.has(oid);
    for (let wanted = oids.filter(isWanted); wanted.length > 0;) {
      const found = await this.session().query(
        { text: QUERY, values: [`{${wanted.join(',')}}`] },
        ([oid, json]) => {
          const type = JSON.parse(json ?? '') as RawType;
          raw.set(Number(oid), type);
          return type;
        },
      );
      wanted = found
        .flatMap(({ element, base, columns }) => [element, base, ...(columns ?? []).map(([, oid]) => oid)])
        .filter(isWanted);
    }
    return oids.map((oid) => this.build(oid, raw));
  }

  private known(oid: number): Map<number, ServerType> {
    return oid < FIRST_ASSIGNED_OID ? this.builtIn : this.assigned;
  }

  private build(oid: number, raw: ReadonlyMap<number, RawType>): ServerType {
    const found = raw.get(oid);
    if (!found) return this.known(oid).get(oid) ?? UNKNOWN;
    const { name, delimiter, element, base, columns } = found;
    let type: ServerType = { kind: 'scalar', name, delimiter };
    if (base) type = this.build(base, raw);
    else if (element) type = { kind: 'array', of: this.build(element, raw) };
    else if (columns)
      type = {
        kind: 'row',
        columns: columns.map(([column, of]) => ({ name: column, type: this.build(of, raw) })),
      };
    if (!holdsRows(type)) this.known(oid).set(oid, type);
    return type;
  }
}
