import type { Kind } from '../kind.js';
import * as changes from './changes.js';
import * as ddl from './ddl.js';
import * as declare from './declare.js';
import type { PolicyDeclaration } from './declare.js';
import type { PolicyDefinition } from './definition.js';
import * as describe from './describe.js';
import { lower } from './lower.js';
import * as pull from './pull.js';
import { read } from './read.js';

export const policyKind: Kind<PolicyDefinition, PolicyDeclaration> = {
  declare,
  lower,
  read,
  ddl,
  changes,
  pull,
  describe,
};
