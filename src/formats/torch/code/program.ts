import { damaged, excerpt } from '../errors.js';
import type { Archive } from '../file/archive.js';
import { tape } from '../tensor/tape.js';
import { parseCode } from './parser.js';
import type { ClassDefinition, Definition } from './syntax.js';

/** The code of an archive, parsed file by file as it is needed. */
export class Program {
  private readonly files = new Map<string, Map<string, Definition> | undefined>();

  constructor(readonly archive: Archive) {}

  /** `__torch__.a.b.Name` is defined in `code/__torch__/a/b.py`. */
  find(qualifiedName: string): Definition | undefined {
    const path = qualifiedName.split('.');
    const name = path.pop() ?? '';
    const file = `code/${path.join('/')}.py`;
    if (!this.files.has(file)) {
      const source = this.archive.find(file);
      if (source) tape().spendOnElements(source.length);
      const options = { file, nesting: tape().limits.nesting, step: () => tape().spend(1) };
      this.files.set(file, source && parseCode(source.toString(), options));
    }
    return this.files.get(file)?.get(name);
  }

  class(qualifiedName: string): ClassDefinition {
    const definition = this.find(qualifiedName);
    if (definition?.kind !== 'class') throw damaged(`the class ${excerpt(qualifiedName)} has no code`);
    return definition;
  }
}
