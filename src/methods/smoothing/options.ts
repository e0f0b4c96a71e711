import { AinodeError } from '../../base/errors.js';
import type { Parameters } from '../../model/parameters.js';
import type { Component, Form, Weights } from './model.js';

const INITIALIZATIONS = ['estimated', 'heuristic', 'legacy-heuristic'] as const;
const COMPONENTS = { none: 'none', add: 'add', mul: 'mul', additive: 'add', multiplicative: 'mul' } as const;

/** In the units of the series. An absent part is 0, or `[0]` for the season. */
export interface KnownStates {
  level: number;
  trend: number;
  season: readonly number[];
}

/** The defaults give simple exponential smoothing. */
export interface SmoothingOptions extends Partial<Form> {
  /** Those that are not to be estimated. */
  weights?: Partial<Weights>;
  initial?: (typeof INITIALIZATIONS)[number] | KnownStates;
  optimized?: boolean;
  removeBias?: boolean;
}

function refuse(message: string): never {
  throw new AinodeError('invalid_parameter', message);
}

function readComponent(parameters: Parameters, name: string): Component | undefined {
  const choice = parameters.choice(name, Object.keys(COMPONENTS) as (keyof typeof COMPONENTS)[]);
  return choice && COMPONENTS[choice];
}

function readInitial(parameters: Parameters, form: Form): SmoothingOptions['initial'] {
  const method = parameters.choice('initialization_method', [...INITIALIZATIONS, 'known']);
  const positive = { min: 0, open: true };
  const level = parameters.number('initial_level');
  const trend = parameters.number('initial_trend', form.trend === 'mul' ? positive : {});
  const season = parameters.numbers('initial_seasonal', {
    ...(form.seasonal !== 'none' && { length: form.period }),
    ...(form.seasonal === 'mul' && positive),
  });
  const anyGiven = (level ?? trend ?? season) !== undefined;
  if (method !== 'known') {
    if (!anyGiven) return method;
    if (method) refuse(`initialization_method=${method} finds its own initial values. Use known with yours.`);
  }
  for (const [name, value, wanted] of [
    ['level', level, true],
    ['trend', trend, form.trend !== 'none'],
    ['seasonal', season, form.seasonal !== 'none'],
  ] as const) {
    if (wanted && value === undefined)
      refuse(`initialization_method=known needs initial_${name}. Give it, or use estimated.`);
    if (!wanted && value !== undefined) refuse(`initial_${name} needs ${name}=add or ${name}=mul.`);
  }
  return { level: level ?? 0, trend: trend ?? 0, season: season ?? [0] };
}

/** With `full`, the model has a trend unless told otherwise, and a season where `sp` is above 1. */
export function readOptions(parameters: Parameters, full: boolean): SmoothingOptions {
  const weight = (name: string): number | undefined => parameters.number(name, { min: 0, max: 1 });
  const weights = {
    alpha: weight('smoothing_level'),
    beta: weight('smoothing_trend'),
    gamma: weight('smoothing_seasonal'),
    phi: weight('damping_trend'),
  };
  const sp = parameters.integer('sp', { min: 1 }) ?? 1;
  const damped = parameters.boolean('damped_trend') ?? weights.phi !== undefined;
  const trend = readComponent(parameters, 'trend') ?? (full || damped ? 'add' : 'none');
  const seasonal = readComponent(parameters, 'seasonal') ?? (full && sp > 1 ? 'add' : 'none');
  if (damped && trend === 'none') refuse('Only a trend can be damped. Use trend=add or trend=mul.');
  if (seasonal !== 'none' && sp === 1)
    refuse(`seasonal=${seasonal} needs sp, the number of rows in a season, of at least 2.`);
  const form = { trend, seasonal, damped, period: seasonal === 'none' ? 1 : sp };
  parameters.boolean('use_brute');
  return {
    ...form,
    weights,
    initial: readInitial(parameters, form),
    optimized: parameters.boolean('optimized'),
    removeBias: parameters.boolean('remove_bias'),
  };
}
