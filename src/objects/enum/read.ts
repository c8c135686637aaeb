import type { CatalogReader, ReadObject } from '../catalog.js';
import { ENUM_LABELS, typeBasics, userTypes, type RawUserType } from '../shared/catalog-sql.js';
import type { EnumDefinition } from './definition.js';

export async function read(reader: CatalogReader): Promise<ReadObject<EnumDefinition>[]> {
  const found = await reader.json<RawUserType & { labels: string[] }>(
    userTypes('e', `${ENUM_LABELS} as labels`),
  );
  return found.map((raw) => ({
    id: `t${raw.oid}`,
    owner: raw.owner,
    definition: { kind: 'enum', labels: raw.labels, ...typeBasics(raw) },
  }));
}
