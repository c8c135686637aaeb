import type { Mistake } from '../dsl/rules.js';
import type { CatalogObject, CatalogReader, DefaultGrants, ReadObject } from './catalog.js';
import type { DescribeContext, Details, Reprinter } from './description.js';
import type { LowerContext, Lowered } from './lowering.js';
import type { Declaration, Definition, Entry, Managed, ManagedObject, State } from './model.js';
import type { PullSource } from './shared/dsl-source.js';

/**
 * All that the engines know of a kind of object. Each part is a file in the kind's folder, and
 * docs/architecture.md says how to add one.
 */
export interface Kind<Def extends Definition = Definition, Decl extends Declaration = Declaration> {
  readonly declare: {
    /** Checks the options, for those who get no type error. */
    validate(declaration: Decl): Mistake[];
    generatedNames(declaration: Decl): GeneratedNames;
  };

  /** The SQL objects that a declaration stands for, in an order in which they can be created. */
  lower(entry: Entry<Decl>, context: LowerContext): AsyncIterable<Lowered> | Iterable<Lowered>;

  /** All objects of the kind outside the system and its extensions, whoever made them. */
  read(reader: CatalogReader): Promise<ReadObject<Def>[]>;

  /** No statement ends in a semicolon. */
  readonly ddl: {
    /** What its name must be unique among. Nothing for what belongs to a table, and so cannot be mentioned by others. */
    readonly namespace: 'type' | 'routine' | undefined;
    /** Its identity, as migration files record it and messages show it: `function billing.f(integer)`. */
    key(definition: Def): string;
    /** The object as DROP and COMMENT name it. */
    reference(definition: Def): string;
    /** Nothing if it has no owner or privileges of its own. */
    privileged(definition: Def): Privileged | undefined;
    create(definition: Def): string;
    /** Only where `canAlter` allows it. `after` is the source as PostgreSQL reads it, where that is known. */
    alter(before: Def, source: Def, after?: Def): string[];
    /** Brings `attachments` other than comments up to date. `before` is absent if the object has just been created. */
    attach(before: Def | undefined, after: Def, wasAltered: boolean): string[];

    /** What a new one still needs once everything else in the migration is there. */
    finish?(definition: Def): string[];
    /** Keeps what a database has given these objects, beyond owners and grants, while they are written anew. */
    keep?(successions: readonly Succession<Def>[]): Keeping | undefined;
    /** An expression for its CREATE statement, as the database that evaluates it has the object. Without one, it cannot be carried. */
    fetch?(definition: Def): string;
  };

  readonly changes: {
    /** The fields that can change on their own, besides the comment and the grants. */
    readonly attachments: readonly string[];
    /** Gives what the catalog has for a declaration those attachments that it should end with. */
    withAttachments(actual: Def, sources: AttachmentSources<Def>): Def;
    canAlter(before: Def, after: Def): boolean;
    /** The same question of a declaration that PostgreSQL has not seen yet. If in doubt, it is tried. */
    mayAlter(existing: Def, declared: Def): boolean;
    /** Without the expressions that PostgreSQL has printed: read back and printed again, one may gain a cast. */
    withoutPrinted(definition: Def): Def;
    /** What a change means for the previous wrappers. `after` is absent if the object is removed. */
    hazards(before: ManagedObject<Def>, after: ManagedObject<Def> | undefined, states: States): Impact[];
    /** Whether services can tell that it is there. If not, it is safe to remove. */
    isSeenByServices(definition: Def): boolean;

    /** For a kind that can disturb services just by being there. */
    hazardsOfNew?(object: ManagedObject<Def>, states: States): Impact[];
    /** For a kind whose key can change while it stays the same object: how alike two of one name are. */
    likeness?(a: Def, b: Def): number;
    /** For a kind with a body that PostgreSQL validates at CREATE, but records no dependencies of. */
    body?(source: Def): Body;
    /** Whether it must be written out again because these others are rebuilt. */
    isStaleAfter?(source: Def, rebuilt: readonly Definition[]): boolean;
    /** The key of an object of ours that it goes down with, and is put back with, even if it is hand-written. */
    ridesOn?(definition: Def): string;
  };

  readonly pull: {
    /** The file's name under the schema's folder. */
    file(definition: Def): string;
    /** Words that tell its export from those of others with its name. */
    qualifiers(definition: Def, overloads: readonly Def[]): string[];
    /** The DSL call that declares it. */
    declaration(object: CatalogObject<Def>, source: PullSource): string;
    /** Why the DSL cannot declare it, where that is plain beforehand. */
    obstacle?(object: CatalogObject<Def>): string | undefined;
  };

  readonly describe: {
    /** What `describe` shows of it, beyond what every object has. */
    details(definition: Def, context: DescribeContext): Details;
    /** For `drift`: its expressions as the shadow prints them. */
    reprint(definition: Def, printer: Reprinter): Def | Promise<Def>;
  };
}

/** What a declaration's export takes up in the generated index. */
export interface GeneratedNames {
  readonly hasWrapper?: boolean;
  readonly typeSuffixes: readonly string[];
}

/** An object as GRANT sees it. */
export interface Privileged {
  readonly class: DefaultGrants['class'];
  readonly name: string;
  /** What follows ON. */
  readonly target: string;
}

export interface AttachmentSources<Def> {
  readonly declared: Def;
  /** As the migrations have left the object, or the one whose place it takes. */
  readonly previous: Def | undefined;
  /** The parts that the previous declaration set. */
  readonly managed: readonly Managed[];
}

export interface States {
  readonly from: State;
  readonly to: State;
  /** The keys of the objects that are dropped and created again. */
  readonly rebuilt: ReadonlySet<string>;
}

export interface Succession<Def> {
  readonly before: Def;
  readonly after: Def;
}

/** A statement for before, and one for after. */
export interface Keeping {
  readonly note: string;
  readonly restore: string;
}

export type Impact = readonly [level: 'safe' | 'breaking', reason: string];

export interface Body {
  readonly sql: string;
  /** Whether validation looks this object up, if the body mentions it. */
  needs(other: Definition): boolean;
}
