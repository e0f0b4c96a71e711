export const escapeHtml = (text: string): string => text.replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`);

type Attributes = Record<string, string | number>;

/** An element around markup that is already safe. */
export function wrap(name: string, attributes: Attributes, ...markup: string[]): string {
  const pairs = Object.entries(attributes).map(
    ([key, value]) => ` ${key}="${typeof value === 'number' ? +value.toFixed(1) : escapeHtml(value)}"`,
  );
  return `<${name}${pairs.join('')}>${markup.join('')}</${name}>`;
}

/** An element around text, which stays text whatever it holds. */
export const element = (name: string, attributes: Attributes, text = ''): string =>
  wrap(name, attributes, escapeHtml(text));
