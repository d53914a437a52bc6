import { setTimeout as sleep } from 'node:timers/promises';
import { Lab } from '../support/lab.js';
import { adminTraffic } from './admin-traffic.js';
import { callTraffic } from './call-traffic.js';
import type { Campaign } from './campaign.js';
import { Garbler } from './garbler.js';
import { weighted } from './random.js';
import { IP, otherConfig } from './zone-config.js';

/** More in one step is a timer that renews itself without end. */
const MAX_TIMERS_PER_STEP = 50_000;

/** A lab in which an exception from a delivery or a timer, or a logged fault, is a find and ends nothing. */
export class FuzzLab extends Lab {
  readonly garbler: Garbler;
  #timersRun = 0;
  /** A step may be waiting for what an exception has cut short. */
  giveUpStep: (() => void) | undefined;

  constructor(readonly campaign: Campaign) {
    super();
    this.garbler = new Garbler(campaign);
    const caught = (action) => () => {
      try {
        action();
      } catch (error) {
        campaign.find(error);
        this.giveUpStep?.();
      }
    };
    const [later, after] = [this.network.later.bind(this.network), this.clock.after.bind(this.clock)];
    this.network.later = (action) => later(caught(action));
    this.clock.after = (delayMs, action) => {
      if (++this.#timersRun === MAX_TIMERS_PER_STEP) campaign.find(new Error(`timers without end, of ${delayMs} ms`));
      return after(this.#timersRun < MAX_TIMERS_PER_STEP ? delayMs : Math.max(delayMs, 60_000), caught(action));
    };
  }

  /** Time always passes: a reload may wait for a parent that has vanished. */
  override async finish(promise) {
    let isPending = true;
    const result = promise.finally(() => {
      isPending = false;
    });
    result.catch(() => undefined);
    for (await this.settle(); isPending; await this.advance(100)) await sleep(1);
    return result;
  }

  wallTime() {
    return this.clock.wallTime();
  }

  override socketsFor(subnets, routes?) {
    const sockets = super.socketsFor(subnets, routes);
    return subnets[0].startsWith(`${IP.other}/`) ? this.garbler.around(sockets, true) : sockets;
  }

  /** It builds every line of every trace level, and keeps none. */
  async gatekeeper(text, ip, options = {}) {
    const gk = await this.start(text, { subnets: [`${ip}/8`], ...options });
    const ignore = () => undefined;
    Object.assign(gk.log, {
      ...{ error: ignore, warn: ignore, info: ignore, trace: ignore, report: ignore, rotate: ignore },
      traces: () => this.campaign.inputs % 8 === 0,
      fault: (error) => this.campaign.find(error),
    });
    return gk;
  }

  /** Peers come, a second gatekeeper among them, act `steps` times, and vanish without a word. */
  async round(gk, steps) {
    const { campaign, garbler } = this;
    const { pick } = campaign.random;
    const other = await this.gatekeeper(
      otherConfig(campaign.random, gk.file.includes(`Gatekeeper=${IP.other}`)),
      IP.other,
      { name: 'Other' },
    );
    const context = { campaign, garbler, world: this, socketsAt: (ip) => this.socketsFor([`${ip}/32`]) };
    const calls = await callTraffic({ ...context, gatekeeper: gk, other });
    const admin = await adminTraffic(context, calls);
    const wait = () => this.advance(pick([100, 100, 600, 3000, 9000]));
    const actions = weighted([...calls.actions, ...admin.actions, [2, wait]]);
    garbler.isOn = true;
    for (let step = 0; step < steps; step++) {
      this.#timersRun = 0;
      const stop = campaign.stopwatch();
      await Promise.race([pick(actions)(), new Promise((resolve) => Object.assign(this, { giveUpStep: resolve }))]);
      await this.settle();
      stop();
      calls.tidy();
    }
    garbler.isOn = false;
    await other.stop();
    // The test's hooks hold on to it.
    Object.assign(other, { daemon: undefined, threads: [] });
    calls.close();
    admin.close();
  }
}
