import { defineSettings, setting } from '../../config/declare.js';
import { flag } from '../../config/values.js';
import { decodeIfValid, encode } from '../../per/index.js';
import { fromTransport, toTransport } from '../../protocol/address.js';
import type { Alias } from '../../protocol/alias.js';
import {
  CTInitiateArg,
  CTSetupArg,
  type Invoke,
  type ROS,
  SupplementaryService,
} from '../../protocol/generated/h450.js';
import {
  answerUnknown,
  encodeApdu,
  invoke,
  Operation,
  operationName,
  operationsOf,
  rejectInvoke,
  returnError,
  returnResult,
  type ServiceError,
} from '../../protocol/h450.js';
import { type SignalMessage, tunnelled } from '../../protocol/signal-message.js';
import type { Refusal } from '../../routing/refusal.js';
import { Phase } from '../../zone/call.js';
import type { Registration } from '../../zone/registration.js';
import type { Destination } from '../../zone/route.js';
import { ROUTED_MODE } from '../../zone/settings.js';
import type { Leg } from '../leg.js';
import type { TransferOrder } from './transfer.js';

export const transferSettings = defineSettings(ROUTED_MODE, {
  enabled: setting(
    'EnableH450.2',
    flag,
    '0',
    "Carry out a registered endpoint's H.450.2 transfer ourselves, so that the other side need not know it.",
  ),
});

/** Of the operations that we invoke. A call has only one at a time, and an endpoint counts its own from 0 or 1. */
const OUR_INVOKE_ID = 60_000;

/** The call, as an H.450.2 request needs it. */
export interface Transferable {
  /** Why no transfer can start now, if none can. */
  obstacle(): ServiceError | undefined;
  /** Resolves to why it has failed, if it has. */
  transfer(order: TransferOrder): Promise<Refusal | undefined>;
  /** `answers` go in the ReleaseComplete. */
  clear(answers: Buffer[]): void;
}

/** Asks an endpoint to transfer itself. */
export function transferRequest({ aliases, address }: Destination): Buffer {
  const destinationAddress: Alias[] = [
    ...aliases,
    ...(address ? [{ kind: 'transportID' as const, value: toTransport(address) }] : []),
  ];
  const argument = encode(CTInitiateArg, { callIdentity: '', reroutingNumber: { destinationAddress } });
  return encodeApdu(invoke(OUR_INVOKE_ID, Operation.callTransferInitiate, argument), 'rejectAnyUnrecognizedInvokePdu');
}

/** Some codecs pad after the empty callIdentity of a blind transfer, which puts the next two bits in an octet of their own. */
function readInitiation(argument: Buffer | undefined): CTInitiateArg | undefined {
  const asked = decodeIfValid(CTInitiateArg, argument);
  const [first = 0xff, second = 0xff] = argument ?? [];
  const mayBePadded = (first & 0x3f) === 0 && (second & 0x3f) === 0;
  if (!argument || !mayBePadded || asked?.reroutingNumber.destinationAddress.length) return asked;
  return decodeIfValid(CTInitiateArg, Buffer.concat([Buffer.of(first | (second >> 5)), argument.subarray(2)])) ?? asked;
}

/** H323Plus names its gatekeeper or the target beside the aliases. An alias says more, so an address counts only alone. */
function destinationIn({ reroutingNumber: { destinationAddress } }: CTInitiateArg): Destination | undefined {
  const aliases = destinationAddress.filter(({ kind }) => kind !== 'transportID');
  const [address] = destinationAddress.flatMap((one) => (one.kind === 'transportID' && fromTransport(one.value)) || []);
  return aliases.length > 0 || address ? { aliases, address: aliases.length > 0 ? undefined : address } : undefined;
}

function errorFor({ release }: Refusal): ServiceError {
  if (release === 'calledPartyNotRegistered' || release === 'badFormatAddress') return 'invalidReroutingNumber';
  if (release === 'securityDenied' || release === 'hopCountExceeded') return 'rejectedByNetwork';
  return release === 'gatekeeperResources' ? 'resourceUnavailable' : 'establishmentFailure';
}

function carryOut(
  { invokeId, argument }: Invoke,
  orderedBy: Registration,
  call: Transferable,
  answer: (part: ROS) => void,
): void {
  const asked = readInitiation(argument);
  const destination = asked && destinationIn(asked);
  const obstacle = call.obstacle();
  if (!asked) answer(rejectInvoke(invokeId, 'mistypedArgument'));
  else if (obstacle) answer(returnError(invokeId, obstacle));
  else if (!destination) answer(returnError(invokeId, 'invalidReroutingNumber'));
  else {
    const { callIdentity } = asked;
    const setup = encode(CTSetupArg, {
      callIdentity,
      transferringNumber: { destinationAddress: orderedBy.aliases.slice(0, 1) },
    });
    // H.450.2, 6: a callee that does not know the operation may take a blind transfer, but cannot replace a call.
    const interpretation =
      callIdentity === '' ? 'discardAnyUnrecognizedInvokePdu' : 'clearCallIfAnyInvokePduNotRecognized';
    const forSetup = [encodeApdu(invoke(OUR_INVOKE_ID, Operation.callTransferSetup, setup), interpretation)];
    const forRelease = [encodeApdu(returnResult(invokeId))];
    void call
      .transfer({ destination, orderedBy, completesAt: Phase.alerting, forSetup, forRelease })
      .then((refused) => refused && answer(returnError(invokeId, errorFor(refused))));
  }
}

const isInitiate = (part: ROS): boolean =>
  part.kind === 'invoke' && operationName(part.value) === 'callTransferInitiate';

/**
 * Takes each callTransferInitiate out of the message, and acts on it. The APDU is then ours to interpret: what else it
 * holds goes on if it is a standard operation. True if the message has changed.
 */
export function interceptTransfers(
  message: SignalMessage,
  leg: Leg,
  sender: Registration,
  call: Transferable,
): boolean {
  const pdu = message.userInfo?.h323_uu_pdu;
  const send = (answers: Buffer[]) =>
    leg.isOpen && leg.sendOwn(tunnelled(leg.reference, { h4501SupplementaryService: answers }));
  let changed = false;
  const kept = pdu?.h4501SupplementaryService?.flatMap((bytes) => {
    const apdu = decodeIfValid(SupplementaryService, bytes);
    const parts = operationsOf(apdu);
    if (!apdu || !parts.some(isInitiate)) return [bytes];
    changed = true;
    const invokes = parts.flatMap((part) => (part.kind === 'invoke' ? part.value : []));
    const unknown = invokes.filter((one) => operationName(one) === undefined);
    const { answers, clearsCall } = answerUnknown(apdu, unknown);
    if (clearsCall) {
      call.clear(answers);
      return [];
    }
    if (answers.length > 0) send(answers);
    for (const one of invokes)
      if (operationName(one) === 'callTransferInitiate')
        carryOut(one, sender, call, (part) => send([encodeApdu(part)]));
    const value = parts.filter(
      (part) => !isInitiate(part) && !(part.kind === 'invoke' && unknown.includes(part.value)),
    );
    return value.length > 0
      ? [encode(SupplementaryService, { ...apdu, serviceApdu: { kind: 'rosApdus', value } })]
      : [];
  });
  if (pdu && changed) pdu.h4501SupplementaryService = kept?.length ? kept : undefined;
  return changed;
}

/** Takes out the answers to our own `transferRequest`, which the other side has not asked for. */
export function takeOwnAnswers(message: SignalMessage): ROS[] {
  const pdu = message.userInfo?.h323_uu_pdu;
  const answers: ROS[] = [];
  const kept = pdu?.h4501SupplementaryService?.filter((bytes) => {
    const own = operationsOf(decodeIfValid(SupplementaryService, bytes)).filter(
      (part) => part.kind !== 'invoke' && part.value.invokeId === OUR_INVOKE_ID,
    );
    return answers.length === answers.push(...own);
  });
  if (pdu && answers.length > 0) pdu.h4501SupplementaryService = kept?.length ? kept : undefined;
  return answers;
}
