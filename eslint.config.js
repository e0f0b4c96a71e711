import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** What each folder of src/ may import. `cli` wires the parts together and may import anything. */
const layers = {
  config: ['core'],
  rpc: ['engine', 'models', 'core'],
  cluster: ['rpc', 'core'],
  monitoring: ['core'],
  models: ['core'],
  engine: ['models', 'builtin', 'torchscript', 'foundation', 'training', 'onnx', 'core'],
  training: ['foundation', 'onnx', 'numeric', 'core'],
  builtin: ['numeric', 'core'],
  torchscript: ['onnx', 'core'],
  foundation: ['onnx', 'core'],
  onnx: ['core'],
  numeric: [],
  core: [],
};

const layerRules = Object.entries(layers).map(([folder, allowed]) => {
  const forbidden = ['cli', ...Object.keys(layers)].filter((name) => ![folder, ...allowed].includes(name));
  const regex = `^(\\.\\.\\x2f)+(${forbidden.join('|')})\\x2f`;
  const message = `${folder}/ may import only: ${allowed.join(', ') || 'nothing'}.`;
  return {
    files: [`src/${folder}/**/*.ts`],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex, message }] }],
      'no-restricted-syntax': ['error', { selector: `ImportExpression[source.value=/${regex}/]`, message }],
    },
  };
});

export default defineConfig(
  { ignores: ['dist/', 'thrift/generated/', '.cache/', 'data/'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: { process: 'readonly', console: 'readonly', URL: 'readonly' } },
    rules: { eqeqeq: ['error', 'smart'], 'no-eval': 'error', 'no-new-func': 'error' },
  },
  {
    files: ['src/**/*.ts'],
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  layerRules,
);
