const words = (text: string): string[] => text.trim().split(/\s+/);

/** Words that can be neither a table's name nor an alias without quotes. */
export const RESERVED: ReadonlySet<string> = new Set(
  words(`
    all analyse analyze and any array as asc asymmetric authorization binary both case cast check collate
    collation column concurrently constraint create cross current_catalog current_date current_role
    current_schema current_time current_timestamp current_user default deferrable desc distinct do else end
    except false fetch for foreign freeze from full grant group having ilike in initially inner intersect into
    is isnull join lateral leading left like limit localtime localtimestamp natural not notnull null offset on
    only or order outer overlaps placing primary references returning right select session_user similar some
    symmetric system_user table tablesample then to trailing true union unique user using variadic verbose when
    where window with`),
);

const NOT_FOR_FUNCTIONS_OR_TYPES = words(`
  between bigint bit boolean char character coalesce dec decimal exists extract float greatest grouping inout int
  integer interval json json_array json_arrayagg json_exists json_object json_objectagg json_query json_scalar
  json_serialize json_table json_value least merge_action national nchar none normalize nullif numeric out overlay
  position precision real row setof smallint substring time timestamp treat trim values varchar xmlattributes
  xmlconcat xmlelement xmlexists xmlforest xmlnamespaces xmlparse xmlpi xmlroot xmlserialize xmltable`);

const PLPGSQL_RESERVED = words('begin by declare execute foreach if loop strict while');

/** Words that need quotes somewhere, in any of PostgreSQL 15 to 19. */
export const KEYWORDS: ReadonlySet<string> = new Set([
  ...RESERVED,
  ...NOT_FOR_FUNCTIONS_OR_TYPES,
  ...PLPGSQL_RESERVED,
]);

/** What a query or a change of rows can begin with. */
export const QUERY_OPENERS: readonly string[] = words(
  'select with values table insert update delete merge (',
);
