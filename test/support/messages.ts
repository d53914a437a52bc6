import { randomBytes } from 'node:crypto';
import { formatAddress, fromTransport, parseAddress, toTransport } from '../../src/protocol/address.js';
import { aliasFromText, aliasText } from '../../src/protocol/alias.js';
import { summarizeRas } from '../../src/protocol/h225.js';

export const VERSION = '0.0.8.2250.0.4';
export const TERMINAL = { terminal: {}, mc: false, undefinedNode: false };
export const VENDOR = { vendor: { t35CountryCode: 9, t35Extension: 0, manufacturerCode: 61 } };

/** Takes text, or an alias as it is. */
export const aliases = (...names) => names.map((name) => (typeof name === 'string' ? aliasFromText(name) : name));
export const texts = (list) => list?.map(aliasText);
export const address = (text) => parseAddress(text, 1720);
export const transport = (where) => toTransport(typeof where === 'string' ? address(where) : where);
export const addressText = (value) => value && formatAddress(fromTransport(value));

/** "ACF", "ARJ requestDenied", or undefined for no reply. */
export const verdict = (message) => message && summarizeRas(message);

export const protocol = (kind, ...prefixes) => ({
  kind,
  value: { supportedPrefixes: aliases(...prefixes).map((prefix) => ({ prefix })) },
});
export const gateway = (...prefixes) => ({
  gateway: { protocol: [protocol('voice', ...prefixes)] },
  mc: false,
  undefinedNode: false,
});

let lastReference = 0;

/** The fields by which RAS names a new call. */
export const newCall = () => ({
  callReferenceValue: (++lastReference % 32_767) + 1,
  conferenceID: randomBytes(16),
  callIdentifier: { guid: randomBytes(16) },
});

export const voiceCapacity = (current, maximum?) => ({
  currentCallCapacity: current === undefined ? undefined : { voiceGwCallsAvailable: [{ calls: current }] },
  maximumCallCapacity: maximum === undefined ? undefined : { voiceGwCallsAvailable: [{ calls: maximum }] },
});
