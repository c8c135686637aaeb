import type { Kind } from '../kind.js';
import * as changes from './changes.js';
import * as ddl from './ddl.js';
import * as declare from './declare.js';
import type { DomainDeclaration } from '../../dsl/model.js';
import type { DomainDefinition } from './definition.js';
import * as describe from './describe.js';
import { lower } from './lower.js';
import * as pull from './pull.js';
import { read } from './read.js';

export const domainKind: Kind<DomainDefinition, DomainDeclaration> = {
  declare,
  lower,
  read,
  ddl,
  changes,
  pull,
  describe,
};
