import { type Codec, decodeIfValid, encode } from '../per/index.js';
import {
  type Code,
  CTActiveArg,
  CTCompleteArg,
  CTInitiateArg,
  CTSetupArg,
  CTUpdateArg,
  type GeneralError,
  type InterpretationApdu,
  type Invoke,
  type ROS,
  SubaddressTransferArg,
  SupplementaryService,
} from './generated/h450.js';
import type { PlainKind } from './h225.js';
import type { SignalMessage } from './signal-message.js';

// biome-ignore format: one line for each Recommendation, from H.450.2 to H.450.12
export const Operation = {
  callTransferIdentify: 7, callTransferAbandon: 8, callTransferInitiate: 9, callTransferSetup: 10,
    callTransferActive: 11, callTransferComplete: 12, callTransferUpdate: 13, subaddressTransfer: 14,
  activateDiversionQ: 15, deactivateDiversionQ: 16, interrogateDiversionQ: 17, checkRestriction: 18, callRerouting: 19,
    divertingLegInformation1: 20, divertingLegInformation2: 21, divertingLegInformation3: 22, cfnrDivertedLegFailed: 23,
    divertingLegInformation4: 100,
  holdNotific: 101, retrieveNotific: 102, remoteHold: 103, remoteRetrieve: 104,
  cpRequest: 106, cpSetup: 107, groupIndicationOn: 108, groupIndicationOff: 109, pickrequ: 110, pickup: 111,
    pickExe: 112, cpNotify: 113, cpickupNotify: 114,
  callWaiting: 105,
  mwiActivate: 80, mwiDeactivate: 81, mwiInterrogate: 82,
  callingName: 0, alertingName: 1, connectedName: 2, busyName: 3,
  ccnrRequest: 27, ccCancel: 28, ccExecPossible: 29, ccRingout: 31, ccSuspend: 32, ccResume: 33, ccbsRequest: 40,
  callOfferRequest: 34, cfbOverride: 49, remoteUserAlerting: 115,
  callIntrusionRequest: 43, callIntrusionGetCIPL: 44, callIntrusionIsolate: 45, callIntrusionForcedRelease: 46,
    callIntrusionWOBRequest: 47, callIntrusionSilentMonitor: 116, callIntrusionNotification: 117,
  cmnRequest: 84, cmnInform: 85,
} as const;

// biome-ignore format: a table
const GENERAL_ERRORS: Record<GeneralError, number> = {
  userNotSubscribed: 0, rejectedByNetwork: 1, rejectedByUser: 2, notAvailable: 3, insufficientInformation: 5,
  invalidServedUserNumber: 6, invalidCallState: 7, basicServiceNotProvided: 8, notIncomingCall: 9,
  supplementaryServiceInteractionNotAllowed: 10, resourceUnavailable: 11, callFailure: 25, proceduralError: 43,
};
const TRANSFER_ERRORS = {
  invalidReroutingNumber: 1004,
  unrecognizedCallIdentity: 1005,
  establishmentFailure: 1006,
  unspecified: 1008,
};
const ERRORS = { ...GENERAL_ERRORS, ...TRANSFER_ERRORS };
export type ServiceError = keyof typeof ERRORS;

const INVOKE_PROBLEMS = { unrecognizedOperation: 1, mistypedArgument: 2 };

const ARGUMENTS: Record<string, Pick<Codec<unknown>, 'name' | 'read'> | undefined> = {
  ...{ callTransferInitiate: CTInitiateArg, callTransferSetup: CTSetupArg, callTransferActive: CTActiveArg },
  ...{
    callTransferComplete: CTCompleteArg,
    callTransferUpdate: CTUpdateArg,
    subaddressTransfer: SubaddressTransferArg,
  },
};

const local = (value: number): Code => ({ kind: 'local', value });
const nameIn = (names: Record<string, number>, code: Code): string | undefined =>
  code.kind === 'local' ? Object.keys(names).find((name) => names[name] === code.value) : undefined;
const codeText = (code: Code): string => (code.kind === 'local' || code.kind === 'global' ? String(code.value) : '?');

/** Undefined for one that no Recommendation defines. */
export const operationName = ({ opcode }: Invoke): string | undefined => nameIn(Operation, opcode);

export function describeOperation(part: ROS): string {
  if (part.kind === 'invoke') return operationName(part.value) ?? `operation ${codeText(part.value.opcode)}`;
  if (part.kind === 'returnError') return `error ${nameIn(ERRORS, part.value.errcode) ?? codeText(part.value.errcode)}`;
  const answered = part.kind === 'returnResult' && part.value.result && nameIn(Operation, part.value.result.opcode);
  return part.kind === 'reject' ? 'reject' : `result${answered ? ` of ${answered}` : ''}`;
}

/** Undefined unless it is H.450.2's, and can be read. */
export function argumentOf(invoked: Invoke): unknown {
  const codec = ARGUMENTS[operationName(invoked) ?? ''];
  return codec && decodeIfValid({ ...codec, write: () => undefined }, invoked.argument);
}

export function operationsOf(apdu: SupplementaryService | undefined): ROS[] {
  return apdu?.serviceApdu.kind === 'rosApdus' ? apdu.serviceApdu.value : [];
}

/** Those that can be read. */
export function apdusIn(message: SignalMessage): SupplementaryService[] {
  return (
    message.userInfo?.h323_uu_pdu.h4501SupplementaryService?.flatMap(
      (bytes) => decodeIfValid(SupplementaryService, bytes) ?? [],
    ) ?? []
  );
}

export function encodeApdu(part: ROS, interpretation?: PlainKind<InterpretationApdu>): Buffer {
  return encode(SupplementaryService, {
    networkFacilityExtension: { sourceEntity: { kind: 'endpoint' }, destinationEntity: { kind: 'endpoint' } },
    interpretationApdu: interpretation && { kind: interpretation },
    serviceApdu: { kind: 'rosApdus', value: [part] },
  });
}

export const invoke = (invokeId: number, operation: number, argument: Buffer): ROS => ({
  kind: 'invoke',
  value: { invokeId, opcode: local(operation), argument },
});
export const returnResult = (invokeId: number): ROS => ({ kind: 'returnResult', value: { invokeId } });
export const returnError = (invokeId: number, error: ServiceError): ROS => ({
  kind: 'returnError',
  value: { invokeId, errcode: local(ERRORS[error]) },
});
export const rejectInvoke = (invokeId: number, problem: keyof typeof INVOKE_PROBLEMS): ROS => ({
  kind: 'reject',
  value: { invokeId, problem: { kind: 'invoke', value: INVOKE_PROBLEMS[problem] } },
});

/** H.450.1, 6.6: how the entity that takes an APDU answers the invokes in it that it does not know. */
export function answerUnknown(
  { interpretationApdu }: SupplementaryService,
  unknown: readonly Invoke[],
): { answers: Buffer[]; clearsCall: boolean } {
  const rejected = interpretationApdu?.kind === 'discardAnyUnrecognizedInvokePdu' ? [] : unknown;
  return {
    answers: rejected.map(({ invokeId }) => encodeApdu(rejectInvoke(invokeId, 'unrecognizedOperation'))),
    clearsCall: rejected.length > 0 && interpretationApdu?.kind === 'clearCallIfAnyInvokePduNotRecognized',
  };
}
