import { OperatorError } from '../base/errors.js';
import { defineSettings, setting } from '../config/declare.js';
import { alias, checked, flag, hostAndPort, optional } from '../config/values.js';
import { Terminal } from '../endpoint/terminal.js';
import type { TerminalCall } from '../endpoint/terminal-call.js';
import { decodeIfValid, encode } from '../per/index.js';
import { type Address, parseAddress, RAS_PORT } from '../protocol/address.js';
import { MultimediaSystemControlMessage, type ResponseMessage } from '../protocol/generated/h245.js';
import { answerUnknown, apdusIn, describeOperation, operationsOf } from '../protocol/h450.js';
import { isLoopback } from '../protocol/ip.js';
import { Cause } from '../protocol/q931-elements.js';
import { type SignalMessage, tunnelled } from '../protocol/signal-message.js';
import { type Destination, formatDestination } from '../zone/route.js';
import { type TransferMethod, transferCall, transferMessage, transferMethod } from './call-control.js';
import type { SignallingContext } from './context.js';

const ANY = '0.0.0.0';
const listenAddress = checked('IP[:PORT], where the IP may be *', (text) =>
  parseAddress(text.replace(/^\*/, ANY).replace(/:0$/, ''), text.endsWith(':0') ? 0 : 1722),
);

export const makeCallSettings = defineSettings('CTI::MakeCall', {
  alias: setting('EndpointAlias', alias, 'InternalMakeCallEP', 'The name of the endpoint that MakeCall dials from.'),
  usesH450: setting('UseH450', flag, '0', 'It hands the call over by H.450.2, not by a Facility.'),
  method: setting('TransferMethod', optional(transferMethod), '', 'Or by this method.'),
  gatekeeper: setting(
    'Gatekeeper',
    hostAndPort(0),
    '127.0.0.1',
    'Where it registers. A loopback address means this gatekeeper.',
  ),
  listen: setting('Interface', listenAddress, '*:1722', 'Its signalling address; port 0 is any that is free.'),
  withoutFastStart: setting('DisableFastStart', flag, '0', 'Accepted from GnuGk.', {
    noEffect: 'the endpoint has no media, and never offers fast start',
  }),
  withoutTunnelling: setting('DisableH245Tunneling', flag, '0', 'It does not offer H.245 tunnelling.'),
});

/** How long the first party may ring, in direct mode too, and how long it then has to leave us. */
const ANSWER_MS = 180_000;
const HANDOVER_MS = 60_000;
/** Each holds a call and a connection. */
const MAX_CALLS = 1000;

/** Satisfies an endpoint that waits for H.245 before it does anything else. We offer nothing, and let it be master. */
function answerH245(bytes: Buffer): ResponseMessage | undefined {
  const message = decodeIfValid(MultimediaSystemControlMessage, bytes);
  const request = message?.kind === 'request' ? message.value : undefined;
  if (request?.kind === 'terminalCapabilitySet')
    return { kind: 'terminalCapabilitySetAck', value: { sequenceNumber: request.value.sequenceNumber } };
  if (request?.kind === 'masterSlaveDetermination')
    return { kind: 'masterSlaveDeterminationAck', value: { decision: { kind: 'master' } } };
  return request?.kind === 'roundTripDelayRequest'
    ? { kind: 'roundTripDelayResponse', value: request.value }
    : undefined;
}

/** MakeCall: an endpoint of our own calls the first party, and transfers it to the second. It registers when first needed. */
export class ClickToDial {
  #terminal: { readonly key: string; readonly started: Promise<Terminal> } | undefined;
  #calls = 0;

  constructor(private readonly context: SignallingContext) {}

  /** Resolves once the first party is being called; the rest is logged. Throws an OperatorError. */
  async call(source: Destination, destination: Destination, method: TransferMethod | undefined): Promise<void> {
    const { config, log } = this.context;
    const settings = config.get(makeCallSettings);
    if (this.#calls >= MAX_CALLS) throw new OperatorError(`${MAX_CALLS} calls are being made already`);
    const call = await (await this.#started()).dial(source);
    const subject = `MakeCall from ${formatDestination(source)} to ${formatDestination(destination)}`;
    this.#calls++;
    this.#handOver(call, destination, method ?? settings.method ?? (settings.usesH450 ? 'H.450.2' : 'FacilityForward'))
      .then((why) =>
        why === undefined ? log.trace(2, `${subject} is handed over`) : log.warn(`${subject} has failed: ${why}`),
      )
      .catch((error) => log.fault(error))
      .finally(() => this.#calls--);
  }

  async close(): Promise<void> {
    const started = this.#terminal?.started;
    this.#terminal = undefined;
    await (await started?.catch(() => undefined))?.close();
  }

  /** Resolves, once our call is over, to what went wrong. */
  async #handOver(call: TerminalCall, destination: Destination, method: TransferMethod): Promise<string | undefined> {
    const { clock, routedCalls } = this.context;
    let failure: string | undefined;
    const giveUp = (why: string, cause?: number) => {
      failure ??= why;
      void call.hangUp(cause);
    };
    call.onMessage = (message) => this.#answer(call, message, giveUp);
    let timer = clock.after(ANSWER_MS, () => giveUp('the first party does not answer', Cause.noAnswer));
    const isConnected = await call.connected;
    timer.cancel();
    if (!isConnected) return failure ?? `the first party is not reached: cause ${await call.ended}`;
    if (method !== 'Reroute') {
      timer = clock.after(HANDOVER_MS, () => giveUp(`the first party does not follow ${method}`));
      call.send(transferMessage(method, call.reference, call.identity.conferenceId, destination));
    } else {
      // The new call's own timeouts bound this.
      const [routed] = routedCalls.all(call.identity.callId);
      const refused = routed
        ? await transferCall(routed, 'callee', destination, method)
        : { why: 'Reroute needs routed mode' };
      if (refused) giveUp(refused.why);
    }
    await call.ended;
    timer.cancel();
    return failure;
  }

  #answer(call: TerminalCall, message: SignalMessage, giveUp: (why: string, cause?: number) => void): void {
    const responses = message.userInfo?.h323_uu_pdu.h245Control?.flatMap((bytes) => answerH245(bytes) ?? []) ?? [];
    const h245Control = responses.map((value) => encode(MultimediaSystemControlMessage, { kind: 'response', value }));
    if (h245Control.length > 0) call.send(tunnelled(call.reference, { h245Control }));
    for (const apdu of apdusIn(message)) {
      const parts = operationsOf(apdu);
      const { answers, clearsCall } = answerUnknown(
        apdu,
        parts.flatMap((part) => (part.kind === 'invoke' ? part.value : [])),
      );
      const refused = parts.find(({ kind }) => kind === 'returnError' || kind === 'reject');
      if (answers.length > 0) call.send(tunnelled(call.reference, { h4501SupplementaryService: answers }));
      if (clearsCall)
        giveUp('the first party needs an H.450 operation that we do not know', Cause.facilityNotImplemented);
      if (refused) giveUp(`the transfer is answered with ${describeOperation(refused)}`);
    }
  }

  /** Ours by default, at an address from which other hosts can be called. */
  async #gatekeeper(): Promise<Address> {
    const { config, host, dns } = this.context;
    const { gatekeeper, listen } = config.get(makeCallSettings);
    const ip = await dns.ipOf(gatekeeper.host);
    if (ip === undefined) throw new OperatorError(`${gatekeeper.host} does not resolve`);
    const isDefault = isLoopback(ip) && gatekeeper.port === 0;
    const own = isDefault ? (host.ras.on(listen.ip) ?? host.mainSocket) : host.ras.on(ip);
    return own && gatekeeper.port === 0 ? own.local : { ip, port: gatekeeper.port || RAS_PORT };
  }

  async #started(): Promise<Terminal> {
    const { config, host, sockets, clock, log } = this.context;
    const { alias: name, listen, withoutTunnelling } = config.get(makeCallSettings);
    const gatekeeper = await this.#gatekeeper();
    const ip = listen.ip === ANY ? (host.socketFor(gatekeeper.ip)?.local.ip ?? gatekeeper.ip) : listen.ip;
    const options = { ip, port: listen.port, gatekeeper, aliases: [name], tunnels: !withoutTunnelling };
    const key = JSON.stringify(options);
    if (this.#terminal?.key !== key) {
      const started = this.close().then(() => Terminal.start({ ...options, sockets, clock, log }));
      this.#terminal = { key, started };
      started.catch(() => {
        if (this.#terminal?.started === started) this.#terminal = undefined;
      });
    }
    return this.#terminal.started;
  }
}
