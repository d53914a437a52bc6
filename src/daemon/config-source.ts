import type { ReloadScope } from '../admin/context.js';
import { OperatorError } from '../base/errors.js';
import type { Config } from '../config/config.js';
import type { StoredText } from '../config/encoding.js';
import { readStoredText, writeStoredText } from '../config/ini-edit.js';
import { type LoadedConfig, loadConfig } from '../config/load.js';
import type { ReadOptions } from '../config/reader.js';
import { CONFIG_PARTS } from './config-parts.js';
import { addSqlConfig } from './sql-config.js';

/** Where the config is kept, and what the command line says about it. */
export interface ConfigSource extends Pick<ReadOptions, 'mainSection' | 'overrides'> {
  readonly name: string;
  /** Undefined where there is no file, and the defaults apply. Throws an OperatorError. */
  read(): Promise<StoredText | undefined>;
  write(stored: StoredText): Promise<void>;
}

export function fileSource(path: string): ConfigSource {
  return { name: path, read: () => readStoredText(path), write: (stored) => writeStoredText(path, stored) };
}

/** A config that exists only in memory; undefined for none at all. */
export function textSource(name: string, text: string | undefined): ConfigSource {
  return {
    name,
    read: async () => (text === undefined ? undefined : { text, encoding: 'utf-8', byteOrderMark: false }),
    write: () => Promise.reject(new OperatorError('there is no config file')),
  };
}

/** By section name in lower case. */
const SECTIONS_OF: Record<ReloadScope, RegExp | undefined> = {
  Full: undefined,
  EP: /^(rassrv::(permanentendpoints|gwprefixes)|ep::.*|endpoint(::.*)?|calltable)$/,
  Auth: /auth$|^(h235|password|gkh350::settings)$/,
  Acct: /acct$/,
  CapacityControl: /^capacitycontrol$/,
};

export function parseConfig(
  source: ConfigSource,
  stored: StoredText | undefined,
  previous?: Config,
  scope: ReloadScope = 'Full',
): Promise<LoadedConfig> {
  const { name, mainSection, overrides } = source;
  const options = { mainSection, overrides, previous, onlySections: SECTIONS_OF[scope] };
  return loadConfig(name, stored, CONFIG_PARTS, options, addSqlConfig);
}

export async function readConfig(source: ConfigSource, previous?: Config, scope?: ReloadScope): Promise<LoadedConfig> {
  return parseConfig(source, await source.read(), previous, scope);
}
