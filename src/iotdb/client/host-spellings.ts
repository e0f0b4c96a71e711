import { isIPv4, isIPv6 } from 'node:net';

// IoTDB 2.0.5 pools its connections by the text of the AINode's address, and uses a dead one for as long as calls
// keep coming. Another spelling of the same address gets a fresh pool.

/** At most this many letters change their case. */
const CASED_LETTERS = 6;
const ZEROS = ['', '0', '00', '000', '0000'];
const MAPPED_IPV4 = /^0{0,4}::ffff:(?=\d+\.)/i;

function inEveryCase(text: string): string[] {
  const letters = [...text.split('%')[0].matchAll(/[a-z]/gi)]
    .slice(0, CASED_LETTERS)
    .map(({ index }) => index);
  const flip = (letter: string): string => (letter < 'a' ? letter.toLowerCase() : letter.toUpperCase());
  return Array.from({ length: 2 ** letters.length }, (_, flipped) =>
    text.replace(/[a-z]/gi, (letter, at: number) =>
      letters.includes(at) && (flipped >> letters.indexOf(at)) & 1 ? flip(letter) : letter,
    ),
  );
}

/** With leading zeros on its first two groups that have room for them. */
function withEveryPadding(host: string): string[] {
  const short = [...host.matchAll(/(?<=^|:)[\da-f]{1,3}(?=[:%]|$)/gi)].slice(0, 2).reverse();
  return short.reduce(
    (spellings, { 0: group, index }) =>
      ZEROS.slice(0, 5 - group.length).flatMap((zeros) =>
        spellings.map((one) => one.slice(0, index) + zeros + one.slice(index)),
      ),
    [host],
  );
}

/** Texts that Java resolves to the same address, `host` itself first. */
export function spellingsOf(host: string): string[] {
  if (isIPv4(host)) return [host, ...ZEROS.flatMap((zeros) => inEveryCase(`${zeros}::ffff:${host}`))];
  return isIPv6(host) ? withEveryPadding(host).flatMap(inEveryCase) : inEveryCase(host);
}

/** The spelling of `host` that was last used longest ago, if `previous` is the one in use. */
export function nextSpelling(host: string, previous: string): string {
  const spellings = spellingsOf(host);
  return spellings[(spellings.indexOf(previous) + 1) % spellings.length];
}

export const isSameHost = (one: string, other: string): boolean =>
  spellingsOf(other.replace(MAPPED_IPV4, '')).includes(one) ||
  spellingsOf(one.replace(MAPPED_IPV4, '')).includes(other);
