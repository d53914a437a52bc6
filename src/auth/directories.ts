import type { HostAndPort } from '../protocol/address.js';
import type { Alias } from '../protocol/alias.js';
import type { Directory } from './module.js';

/** All the directories of a config, asked at once. */
export class Directories {
  constructor(private readonly all: readonly Directory[]) {}

  get serviceControls(): NonNullable<Directory['serviceControl']>[] {
    return this.all.flatMap(({ serviceControl }) => serviceControl ?? []);
  }

  async assignedAliases(aliases: readonly Alias[]): Promise<Alias[]> {
    return (await Promise.all(this.all.map((directory) => directory.assignedAliases?.(aliases) ?? []))).flat();
  }

  async assignedGatekeepers(aliases: readonly Alias[], ip: string): Promise<HostAndPort[]> {
    return (await Promise.all(this.all.map((directory) => directory.assignedGatekeepers?.(aliases, ip) ?? []))).flat();
  }

  async close(): Promise<void> {
    await Promise.all(this.all.map((directory) => directory.close?.()));
  }
}
