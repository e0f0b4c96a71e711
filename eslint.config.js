import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';
import { noImportCircles } from './scripts/no-import-circles.mjs';

/** The parts of src/, from the top. Each imports only from those after it. */
const LAYERS = [
  'cli',
  'node',
  'jobs',
  'training',
  'iotdb',
  'engine',
  'registry',
  'catalog',
  'methods',
  'formats',
  'onnx',
  'model',
  'report',
  'signal',
  'series',
  'numeric',
  'base',
];

const NO_TUPLE_DECLARATION = {
  selector: 'VariableDeclarator[id.type="ArrayPattern"][init.type="ArrayExpression"]',
  message: 'Declare each name by itself.',
};

const ONE_ZOD = { name: 'zod', message: 'Import zod/v3, which loads in a quarter of the time.' };

const layerRules = LAYERS.slice(1).map((layer, index) => {
  const above = LAYERS.slice(0, index + 1).join('|');
  const regex = `^${layer === 'catalog' ? '\\.\\x2f' : '(\\.\\.\\x2f)+'}(${above})(\\x2f|\\.js$)`;
  const message = `${layer} may not import from the layers above it: ${LAYERS.slice(0, index + 1).join(', ')}.`;
  return {
    files: [`src/${layer}/**/*.ts`, `src/${layer}.ts`],
    rules: {
      'no-restricted-imports': ['error', { paths: [ONE_ZOD], patterns: [{ regex, message }] }],
      'no-restricted-syntax': [
        'error',
        NO_TUPLE_DECLARATION,
        { selector: `ImportExpression[source.value=/${regex}/]`, message },
      ],
    },
  };
});

export default defineConfig(
  { ignores: ['dist/', 'thrift/generated/', '.cache/', 'data/'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: { process: 'readonly', console: 'readonly', URL: 'readonly' } },
    rules: {
      eqeqeq: ['error', 'smart'],
      'no-eval': 'error',
      'no-new-func': 'error',
      'no-restricted-syntax': ['error', NO_TUPLE_DECLARATION],
    },
  },
  {
    files: ['src/**/*.ts'],
    plugins: { project: { rules: { 'no-import-circles': noImportCircles } } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      'project/no-import-circles': 'error',
    },
  },
  layerRules,
);
