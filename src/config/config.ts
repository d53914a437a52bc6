import type { Ini } from './ini.js';
import type { ConfigReader } from './reader.js';

/** One line of `nodegk settings`. A rule section has one, with the rule's form as its key. */
export interface SettingInfo {
  readonly section: string;
  readonly key: string;
  readonly type: string;
  readonly default: string;
  readonly description: string;
}

/** What one feature reads from the config, declared beside the code that uses it. */
export interface ConfigPart<Value> {
  readonly settings: readonly SettingInfo[];
  /** Reports faults to the reader and still returns a value, so that one run finds them all. */
  load(reader: ConfigReader): Promise<Value>;
}

/** An immutable, validated snapshot. */
export class Config {
  constructor(
    readonly ini: Ini,
    private readonly values: ReadonlyMap<ConfigPart<unknown>, unknown>,
  ) {}

  get<Value>(part: ConfigPart<Value>): Value {
    const value = this.values.get(part);
    if (value === undefined) throw new Error(`the config part for [${part.settings[0]?.section}] is not registered`);
    return value as Value;
  }
}

/** Holds the snapshot in force. Read from it at each use: a reload swaps it between two messages. */
export class LiveConfig {
  constructor(public current: Config) {}

  get<Value>(part: ConfigPart<Value>): Value {
    return this.current.get(part);
  }
}
