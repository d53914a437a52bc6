import {
  anyJson,
  array,
  boolean,
  either,
  integer,
  named,
  nullable,
  object,
  string,
  time,
  type ValueOf,
  words,
} from '../http/schema.js';
import { AddressJson } from '../http/zone-json.js';

export const OUTCOMES = ['current', 'completed', 'cancelled', 'located', 'failed'] as const;
export type Outcome = (typeof OUTCOMES)[number];

const PROTOCOLS = ['RAS', 'Q.931', 'H.245'] as const;
export type Protocol = (typeof PROTOCOLS)[number];

const ROLES = ['caller', 'gatekeeper', 'callee'] as const;
export type PartyRole = (typeof ROLES)[number];

const summary = {
  id: string('Names this record for as long as it is kept.'),
  callId: nullable(string(), 'Null for an LRQ without one, and for a Setup that cannot be read.'),
  number: nullable(integer(), 'As in /api/calls and the CDR. Null if it never got that far.'),
  startedAt: time(),
  from: string("The caller's aliases, or else its address."),
  to: string('What was dialled.'),
  outcome: words(
    OUTCOMES,
    'cancelled: the caller hung up while it rang. located: an LRQ that was confirmed or passed on, with no call after it.',
  ),
  reason: nullable(string(), 'In plain words. Null while it is current.'),
  code: nullable(string(), 'The same as the protocol says it: "ARJ securityDenial", "cause 17".'),
  duration: nullable(integer(), 'Seconds since it connected. Null if it never did.'),
};

export const CallSummary = named('HistoryEntry', object(summary));
export type CallSummary = ValueOf<typeof CallSummary>;

const step = {
  index: integer('Counts from 0 within the call, omitted steps included.'),
  at: time(),
  trouble: boolean('A reject, an unusual cause, a failure, or a message that cannot be read.'),
};

const message = {
  kind: words(['message']),
  ...step,
  party: integer('Whom the gatekeeper sent it to or had it from, as a position in parties.'),
  direction: words(['received', 'sent']),
  source: AddressJson,
  destination: AddressJson,
  protocol: words(PROTOCOLS),
  name: string(),
  carries: array(string(), 'Fast start channels, tunnelled H.245 messages and H.450 operations.'),
};

const MessageStep = named('HistoryMessage', object(message));
export type MessageStep = ValueOf<typeof MessageStep>;

const NoteStep = named(
  'HistoryNote',
  object({ kind: words(['note']), ...step, text: string() }, 'A decision or an ending.'),
);
export type NoteStep = ValueOf<typeof NoteStep>;

export const CallDetail = named(
  'HistoryDetail',
  object({
    ...summary,
    parties: array(
      object({ name: string(), role: words(ROLES, 'gatekeeper: a neighbor or the parent.'), ip: string() }),
    ),
    steps: array(either(MessageStep, NoteStep)),
    omitted: integer('The steps dropped from the middle of a long call.'),
    lacksStart: boolean('Its first messages came before the history was on, or have made room for others.'),
  }),
);
export type CallDetail = ValueOf<typeof CallDetail>;

export const MessageDetail = named(
  'DecodedMessage',
  object({ ...message, decoded: anyJson('As nodegk decode prints it, with H.245 opened and credentials masked.') }),
);
export type MessageDetail = ValueOf<typeof MessageDetail>;
