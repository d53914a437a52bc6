import { type Eventually, whenReady } from '../base/eventually.js';
import type { Log } from '../base/log.js';
import type { LiveConfig } from '../config/config.js';
import type { Host } from '../net/host.js';
import type { PortAllocator } from '../net/port-allocator.js';
import { formatAddress } from '../protocol/address.js';
import { type Call, SIDES, type Side } from '../zone/call.js';
import type { CallMedia } from '../zone/call-media.js';
import type { Peers } from './channels.js';
import { RelayError } from './relay/port-pairs.js';
import type { Relay, SessionRequest } from './relay/relay.js';
import { MediaSession } from './session.js';
import { proxySettings } from './settings.js';

export interface MediaContext {
  readonly config: LiveConfig;
  readonly log: Log;
  readonly host: Host;
  readonly relay: Relay;
  readonly dataPorts: PortAllocator;
}

/** A room system uses four or five. It bounds the ports that one call can take. */
const MAX_SESSIONS = 16;
/** The main audio and video have fixed numbers, so a channel that asks for a number belongs to neither. */
const LAST_MAIN_ID = 2;

/** The RTP sessions of one proxied call. Its user must wait for one `obtain` before the next. */
export class SessionTable {
  #sessions: MediaSession[] = [];
  #closed = false;

  constructor(
    private readonly call: Call,
    private readonly media: CallMedia,
    private readonly peers: Peers,
    private readonly context: MediaContext,
    private readonly onLost: (why: string) => void,
  ) {}

  get all(): readonly MediaSession[] {
    return this.#sessions;
  }

  /** By number first: main video and slides may share a type. Throws a RelayError. */
  obtain(id: number, purpose: string): Eventually<MediaSession> {
    const hasPurpose = (session: MediaSession) => session.purpose === purpose;
    const known =
      id === 0
        ? this.#sessions.find((session) => hasPurpose(session) && (session.id === 0 || session.id > LAST_MAIN_ID))
        : (this.#sessions.find((session) => session.id === id) ??
          this.#sessions.find((session) => session.id === 0 && id > LAST_MAIN_ID && hasPurpose(session)));
    if (!known) return this.#open(id, purpose);
    known.id ||= id;
    return known;
  }

  /** Those that no channel has ever been accepted on, and none is asked for. */
  releaseUnused(): void {
    for (const session of this.#sessions) if (!session.wasUsed && session.channels === 0) this.#release(session);
  }

  close(): void {
    this.#closed = true;
    for (const session of this.#sessions) this.#release(session);
  }

  #release(session: MediaSession): void {
    this.#sessions = this.#sessions.filter((other) => other !== session);
    session.relay.close();
  }

  #open(id: number, purpose: string): Eventually<MediaSession> {
    if (this.#sessions.length >= MAX_SESSIONS) {
      const idle = this.#sessions.find((session) => session.channels === 0 && session.wasUsed);
      if (!idle) throw new RelayError(`it has more than ${MAX_SESSIONS} media sessions`);
      this.#release(idle);
    }
    return whenReady(this.context.relay.open(this.#request(purpose)), (relayed) => {
      const session = new MediaSession(id, purpose, relayed, this.peers);
      this.#sessions = [...this.#sessions, session];
      if (this.#closed) this.#release(session);
      return session;
    });
  }

  #request(purpose: string): SessionRequest {
    const { call, media, peers } = this;
    const { config, log } = this.context;
    const { multiplexing, readsRtcp } = config.get(proxySettings);
    const faceOf = (side: Side) => ({
      localIp: peers[side].localIp,
      multiplexed: multiplexing && peers[side].mediaRole === 'client' && peers[side].canMultiplex,
    });
    const learnsPorts = SIDES.some((side) => peers[side].behindNat || peers[side].mediaRole === 'client');
    const keepFigures = (streams: CallMedia['streams']) => {
      media.streams = streams;
    };
    return {
      callId: call.identity.callId,
      sides: { caller: faceOf('caller'), callee: faceOf('callee') },
      mayShare: !learnsPorts || peers.caller.ip !== peers.callee.ip,
      onFigures: readsRtcp && purpose === 'audio' ? keepFigures : undefined,
      onStranger: (from) =>
        log.trace(
          2,
          `call ${call.number}: ${purpose} from ${formatAddress(from)} is dropped: neither side has signalled that address`,
        ),
      onLost: this.onLost,
    };
  }
}
