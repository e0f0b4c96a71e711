import { ACTIVATIONS } from './activations.js';
import { ATTENTION } from './attention.js';
import { COMPLEX_VIEWS } from './complex-views.js';
import { CONTAINERS } from './containers.js';
import { CONVOLUTIONS } from './convolutions.js';
import { coreOperators } from './core.js';
import { CREATION } from './creation.js';
import { DECOMPOSITIONS } from './decompositions.js';
import { DISTANCES } from './distances.js';
import { EINSUM } from './einsum.js';
import { FOURIER } from './fourier.js';
import { INDEXING } from './indexing.js';
import { INTERPOLATION } from './interpolation.js';
import { JOINING } from './joining.js';
import { LINEAR_ALGEBRA } from './linear-algebra.js';
import { MATH } from './math.js';
import { NORMALIZATION } from './normalization.js';
import { NUMBERS } from './numbers.js';
import type { Operator } from './operator.js';
import { ORDERING } from './ordering.js';
import { PACKED_SEQUENCES } from './packed-sequences.js';
import { POOLING } from './pooling.js';
import { PRODUCTS } from './products.js';
import { PROPERTIES } from './properties.js';
import { RECURRENT } from './recurrent.js';
import { REDUCTIONS } from './reductions.js';
import { SCATTER } from './scatter.js';
import { SELECTIONS } from './selections.js';
import { SPECIAL_FUNCTIONS } from './special-functions.js';
import { SPLITTING } from './splitting.js';
import { STATISTICS } from './statistics.js';
import { STRINGS } from './strings.js';
import { VIEWS } from './views.js';

/** Overloads are tried in this order. */
const FAMILIES: Operator[][] = [
  NUMBERS,
  STRINGS,
  CONTAINERS,
  SELECTIONS,
  PROPERTIES,
  CREATION,
  VIEWS,
  COMPLEX_VIEWS,
  SPLITTING,
  JOINING,
  INDEXING,
  SCATTER,
  MATH,
  SPECIAL_FUNCTIONS,
  ACTIVATIONS,
  REDUCTIONS,
  STATISTICS,
  ORDERING,
  PRODUCTS,
  EINSUM,
  LINEAR_ALGEBRA,
  DECOMPOSITIONS,
  DISTANCES,
  NORMALIZATION,
  CONVOLUTIONS,
  POOLING,
  INTERPOLATION,
  RECURRENT,
  PACKED_SEQUENCES,
  ATTENTION,
  FOURIER,
];

export const OPERATORS = new Map<string, Operator[]>();
for (const operator of [...FAMILIES.flat(), ...coreOperators(FAMILIES.flat())]) {
  for (const name of operator.names) OPERATORS.set(name, [...(OPERATORS.get(name) ?? []), operator]);
}
