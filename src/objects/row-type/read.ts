import type { CatalogReader, ReadObject } from '../catalog.js';
import { typeBasics, userTypes, type RawUserType } from '../shared/catalog-sql.js';
import { byColumn, plainColumns } from '../shared/definition.js';
import type { RowTypeDefinition } from './definition.js';

export async function read(reader: CatalogReader): Promise<ReadObject<RowTypeDefinition>[]> {
  return (await reader.json<RawUserType>(userTypes('c'))).flatMap((raw) => {
    // Each table and view has such a type too.
    const relation = reader.relations.get(raw.relation);
    if (relation?.kind !== 'composite') return [];
    const columns = { columns: plainColumns(relation), columnComments: byColumn(relation, 'comment') };
    return {
      id: `r${raw.relation}`,
      owner: raw.owner,
      definition: { kind: 'rowType', ...columns, ...typeBasics(raw) },
    };
  });
}
