import { cpSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { Lab } from './lab.js';
import { scratchFolder } from './scratch.js';

/** A gatekeeper at 10.0.0.1 with a state directory. `restart` replaces it, and keeps `gk` and the endpoints current. */
export class Site {
  readonly endpoints = [];
  directory = scratchFolder();
  gk;

  constructor(
    public text = '',
    private readonly main = '',
    readonly lab = new Lab(),
  ) {}

  async start() {
    const main = `StateDirectory=${this.directory}\n${this.main}`;
    const gk = await this.lab.start(this.text, { subnets: ['10.0.0.1/8'], main });
    onTestFinished(() => gk.stateFile.close());
    for (const endpoint of this.endpoints) endpoint.gatekeeper = gk;
    return Object.assign(this, { gk });
  }

  async endpoint(...args) {
    this.endpoints.push(await this.gk.endpoint(...args));
    return this.endpoints.at(-1);
  }

  /** As by `kill -9`: the next process finds the files as they are now, and no endpoint hears a word. */
  async kill() {
    const { network } = this.lab;
    const copy = scratchFolder();
    cpSync(this.directory, copy, { recursive: true });
    this.directory = copy;
    await this.gk.reload('');
    const { loses } = network;
    network.loses = () => true;
    await this.gk.stop();
    network.loses = loses;
  }

  async restart(downMs = 0) {
    await this.kill();
    await this.lab.clock.advance(downMs, () => this.lab.settle());
    return this.start();
  }
}
