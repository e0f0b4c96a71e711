import { check } from '../errors.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import { mul } from '../tensor/arithmetic.js';
import type { Expr } from '../tensor/expr.js';
import { permute, reshape } from '../tensor/layout.js';
import { sum } from '../tensor/reductions.js';
import { range, sizeOf } from '../tensor/shape.js';
import { op, type Operator } from './operator.js';
import { product } from './products.js';
import { diagonal } from './views.js';

// Reduced to matrix products, which ONNX Runtime does fast, and which also serve complex numbers.

interface Term {
  value: Expr;
  /** One for each dimension. Those of an ellipsis are negative numbers, counted from its end. */
  labels: string[];
}

function labelsOf(text: string, ellipsisRank: (named: number) => number): string[] {
  check(/^[a-z]*(\.\.\.)?[a-z]*$/i.test(text), 'the equation is malformed');
  const [before, after] = text.split('...');
  if (after === undefined) return [...before];
  const count = Math.max(ellipsisRank(before.length + after.length), 0);
  return [...before, ...range(count, -count).map(String), ...after];
}

/** Takes the diagonal for a repeated label, and drops dimensions of length 1, which broadcast. */
function simplified({ value, labels }: Term): Term {
  const second = labels.findIndex((label, axis) => labels.indexOf(label) < axis);
  if (second < 0) {
    const long = (_: unknown, axis: number): boolean => value.shape[axis] !== 1;
    return { value: reshape(value, value.shape.filter(long)), labels: labels.filter(long) };
  }
  const first = labels.indexOf(labels[second]);
  const rest = labels.filter((_, axis) => axis !== first && axis !== second);
  return simplified({
    value: diagonal(TensorRef.of(value), 0, first, second).value,
    labels: [...rest, labels[first]],
  });
}

function summedTo({ value, labels }: Term, needed: string[]): Term {
  const axes = range(labels.length).filter((axis) => !needed.includes(labels[axis]));
  return {
    value: axes.length > 0 ? sum(value, axes) : value,
    labels: labels.filter((label) => needed.includes(label)),
  };
}

const lengthsOf = ({ value, labels }: Term, wanted: string[]): number[] =>
  wanted.map((label) => value.shape[labels.indexOf(label)] ?? 1);

const arranged = ({ value, labels }: Term, order: string[]): Expr =>
  permute(
    value,
    order.map((label) => labels.indexOf(label)).filter((axis) => axis >= 0),
  );

function contract(left: Term, right: Term, needed: string[]): Term {
  const a = summedTo(left, [...needed, ...right.labels]);
  const b = summedTo(right, [...needed, ...a.labels]);
  const shared = a.labels.filter((label) => b.labels.includes(label));
  const batch = shared.filter((label) => needed.includes(label));
  const inner = shared.filter((label) => !needed.includes(label));
  const [rows, columns] = [a, b].map(({ labels }) => labels.filter((label) => !shared.includes(label)));
  const matrices = (term: Term, groups: string[][]): Expr =>
    reshape(
      arranged(term, groups.flat()),
      groups.map((group) => sizeOf(lengthsOf(term, group))),
    );
  const result = (inner.length > 0 ? product : mul)(
    matrices(a, [batch, rows, inner]),
    matrices(b, [batch, inner, columns]),
  );
  return {
    value: reshape(result, [...lengthsOf(a, [...batch, ...rows]), ...lengthsOf(b, columns)]),
    labels: [...batch, ...rows, ...columns],
  };
}

function einsum(equation: string, operands: Expr[]): Expr {
  const [inputs, output] = equation.replace(/\s/g, '').split('->');
  const texts = inputs.split(',');
  check(texts.length === operands.length, 'the equation has more operands than are given, or fewer');
  const terms = operands.map((value, index) => ({
    value,
    labels: labelsOf(texts[index], (named) => value.rank - named),
  }));
  check(
    terms.every(({ value, labels }) => value.rank === labels.length),
    'the equation does not fit the dimensions',
  );
  const all = terms.flatMap(({ labels }) => labels);
  const once = all.filter((label) => /[a-z]/i.test(label) && all.indexOf(label) === all.lastIndexOf(label));
  const ellipsisRank = new Set(all.filter((label) => label.startsWith('-'))).size;
  const wanted = labelsOf(output ?? `...${once.sort().join('')}`, () => ellipsisRank);
  check(
    wanted.every((label, axis) => all.includes(label) && wanted.indexOf(label) === axis),
    'the equation is malformed',
  );
  const simple = terms.map(simplified);
  const joined = simple.reduce((left, right, index) =>
    contract(left, right, [...wanted, ...simple.slice(index + 1).flatMap(({ labels }) => labels)]),
  );
  const result = summedTo(joined, wanted);
  return reshape(arranged(result, wanted), lengthsOf(result, wanted));
}

export const EINSUM: Operator[] = [op('einsum', 'str equation, Tensors tensors, ints? path', einsum)];
