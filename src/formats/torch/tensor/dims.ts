export type Dims = readonly number[];

export const sizeOf = (shape: Dims): number => shape.reduce((size, length) => size * length, 1);

export const show = (shape: Dims): string => `[${shape.join(', ')}]`;
