import { rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { AinodeError } from '../base/errors.js';
import { quoted } from '../base/text.js';
import {
  EXPORTED_FILE,
  type FileKind,
  kindOf,
  NETWORK_FILES,
  ONNX_FILE,
  TORCHSCRIPT_FILE,
} from '../formats/network/kinds.js';
import type { ModelSource } from './sources/index.js';

/** No name of a file that is fetched for itself. */
const UNSORTED = '.incoming';

const LORA =
  'holds a LoRA adapter, which is only the changes to another model. Merge it into that model in Python, with ' +
  'PeftModel.from_pretrained(base, folder).merge_and_unload(), and save or export the merged model.';

const SHARDED =
  'holds a sharded checkpoint. Load it in Python and save it as one model.safetensors, with ' +
  'model.save_pretrained(folder, max_shard_size="100GB"), or export it with torch.export.';

/** Small files that tell what a folder is, where no format takes it. */
const MARKERS = new Map([
  ['adapter_config.json', LORA],
  ['model.safetensors.index.json', SHARDED],
  ['pytorch_model.bin.index.json', SHARDED],
]);

/** Finds a source's network, and fetches it under the name that its content calls for. */
export class NetworkSearch {
  private triedUsual = false;
  /** Why the first model file that was seen cannot be run. */
  private refusal?: AinodeError;

  constructor(
    private readonly source: ModelSource,
    private readonly folder: string,
  ) {}

  /** The file that the user has named, or else the first with a usual name. */
  async usual(names = NETWORK_FILES): Promise<string | undefined> {
    const { chosenFile } = this.source;
    for (const name of this.triedUsual ? [] : chosenFile ? [chosenFile] : names) {
      const stored = await this.take(name);
      if (stored) return stored;
    }
    if (chosenFile && this.refusal) throw this.refusal;
    this.triedUsual = true;
    return undefined;
  }

  /** The folder's only model file. */
  async anyName(kinds = NETWORK_FILES): Promise<string | undefined> {
    const names: string[] = [];
    for (const sample of (await this.source.sampleFiles?.()) ?? []) {
      const kind = kindOf(sample);
      if (kind && 'refusal' in kind) this.refuse(sample.name, kind.refusal);
      else if (kind && kinds.includes(kind.storedAs)) names.push(sample.name);
    }
    if (names.length <= 1) return names[0] && this.take(names[0]);
    throw new AinodeError(
      'invalid_uri',
      `${this.source.description} holds several model files: ${names
        .slice(0, 8)
        .map((name) => quoted(name))
        .join(', ')}. ` + `Keep one, or name the one to run ${NETWORK_FILES.join(' or ')}.`,
    );
  }

  async knownRefusal(): Promise<AinodeError | undefined> {
    for (const [name, problem] of MARKERS) {
      if (await this.source.fetchFile(name, join(this.folder, UNSORTED)))
        return new AinodeError('invalid_model', `${this.source.description} ${problem}`);
    }
    return this.refusal;
  }

  nothingFound(hasConfig: boolean): AinodeError {
    const missing = hasConfig
      ? `no ${TORCHSCRIPT_FILE} or ${ONNX_FILE} or ${EXPORTED_FILE} beside config.yaml`
      : 'no config.yaml';
    return new AinodeError(
      'invalid_uri',
      `${this.source.description} has ${missing}. Name a folder with config.yaml and a file of torch.export, TorchScript or ONNX, ` +
        'or with config.json and model.safetensors.',
    );
  }

  private refuse(name: string, what: string): void {
    this.refusal ??= new AinodeError('invalid_model', `${quoted(name)} is ${what}`);
  }

  private async take(name: string): Promise<string | undefined> {
    const file = join(this.folder, UNSORTED);
    if (!(await this.source.fetchFile(name, file))) return undefined;
    const { endsOf } = await import('./sources/local.js');
    const ends = await endsOf(file);
    // The reader that its name suggests says best what is wrong with a file of no known kind.
    const kind: FileKind = (ends && kindOf(ends)) ?? {
      storedAs: /\.onnx$/i.test(name) ? ONNX_FILE : TORCHSCRIPT_FILE,
    };
    if ('storedAs' in kind) {
      await rename(file, join(this.folder, kind.storedAs));
      return kind.storedAs;
    }
    this.refuse(name, kind.refusal);
    await rm(file);
    return undefined;
  }
}
