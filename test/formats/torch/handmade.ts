import { strToU8, zipSync } from 'fflate';

const latin1 = (text) => Buffer.from(text, 'latin1');

export const EMPTY_MODULE = '\x80\x02c__torch__\nM\n)\x81}b.';

/** The code of a module whose `forward` has the given lines, followed by further definitions. */
export const moduleCode = (lines, rest = '') =>
  `class M(Module):\n  def forward(self: __torch__.M,\n    x: Tensor) -> Tensor:\n${lines.map((line) => `    ${line}\n`).join('')}${rest}`;

/** An archive with entries that no PyTorch would write. Pickles are given as strings of bytes. */
export function archiveOf({ code = moduleCode(['return x']), data = EMPTY_MODULE, more = {} }) {
  const entries = {
    'code/__torch__.py': strToU8(code),
    'data.pkl': latin1(data),
    'constants.pkl': latin1('\x80\x02).'),
    ...more,
  };
  return zipSync(
    Object.fromEntries(Object.entries(entries).map(([name, content]) => [`m/${name}`, content])),
  );
}

export const programOf = (lines, rest = '') => archiveOf({ code: moduleCode(lines, rest) });
