import { closest, distance } from 'fastest-levenshtein';
import { quoted } from '../../base/text.js';
import type { Property } from './properties.js';
import { OLDER_NAMES, SETTING_KEYS } from './schema.js';

const KNOWN = new Set<string>([...SETTING_KEYS, ...Object.values(OLDER_NAMES)]);
const MAX_TYPOS = 3;
const MAX_LISTED = 30;

function nearMiss(name: string): string | undefined {
  const key = name.toLowerCase().replace(/[.-]/g, '_');
  if (KNOWN.has(`ain_${key}`)) return `ain_${key}`;
  const nearest = closest(key, SETTING_KEYS);
  return distance(key, nearest) <= MAX_TYPOS ? nearest : undefined;
}

/** What does not look like a key is not repeated, since it may be a stray password. */
const nameOf = ({ key, text, line }: Property): string =>
  text !== undefined && /^[a-z][a-z\d]*([_.-][a-z\d]+)+$/i.test(key) ? key.slice(0, 80) : `line ${line}`;

/** One warning for each likely typing error, and one for all other keys that mean nothing here. */
export function unknownKeyWarnings(file: string, properties: Property[], env: NodeJS.ProcessEnv): string[] {
  const warnings: string[] = [];
  const ignored = new Set<string>();
  for (const property of properties) {
    const { key, line } = property;
    if (KNOWN.has(key.toLowerCase())) continue;
    const meant = nearMiss(key.slice(0, 80));
    if (meant)
      warnings.push(
        `${file}, line ${line}: ${quoted(key)} is no setting and is ignored. Did you mean ${meant}?`,
      );
    else ignored.add(nameOf(property));
  }
  if (ignored.size > 0) {
    const listed = [...ignored].slice(0, MAX_LISTED).join(', ') + (ignored.size > MAX_LISTED ? ', ...' : '');
    warnings.push(`${file}: these keys mean nothing to this node and are ignored: ${listed}.`);
  }
  for (const name of Object.keys(env)) {
    const meant = name.startsWith('AIN_') && !KNOWN.has(name.toLowerCase()) && nearMiss(name);
    if (meant) warnings.push(`Environment variable ${name} is ignored. Did you mean ${meant.toUpperCase()}?`);
  }
  return warnings;
}
