import { readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

// An ESLint rule. The usual plugins overlook imports of types, which tie two files together just as well.

const cache = new Map();

const targetOf = (file, specifier) => resolve(dirname(file), specifier.replace(/\.js$/, '.ts'));

function importsOf(file) {
  if (!cache.has(file)) {
    const text = ts.sys.fileExists(file) ? readFileSync(file, 'utf8') : '';
    const specifiers = ts.preProcessFile(text).importedFiles.map(({ fileName }) => fileName);
    cache.set(
      file,
      specifiers.filter((name) => name.startsWith('.')).map((name) => targetOf(file, name)),
    );
  }
  return cache.get(file);
}

/** The shortest chain of imports from `start` to `goal`, if there is one. */
function chainBetween(start, goal) {
  const chains = new Map([[start, [start]]]);
  for (const [file, chain] of chains) {
    if (file === goal) return chain;
    for (const next of importsOf(file)) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
  return undefined;
}

export const noImportCircles = {
  create(context) {
    const { filename } = context;
    const check = ({ source }) => {
      if (!source?.value?.startsWith('.')) return;
      const chain = chainBetween(targetOf(filename, source.value), filename);
      if (!chain) return;
      const names = [filename, ...chain].map((file) => relative(context.cwd, file));
      context.report({ node: source, message: `These files import each other: ${names.join(' → ')}.` });
    };
    return { 'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration': check };
  },
};
