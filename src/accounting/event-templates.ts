import { setting } from '../config/declare.js';
import { acctTemplate } from './variables.js';

const CALL_FIELDS = '%{caller-ip}:%{caller-port}|%{callee-ip}:%{callee-port}|%{CallId}';
const ENDPOINT_FIELDS = '%{endpoint-ip}:%{endpoint-port}|%{aliases}';

const callLine = (name: string, when: string) =>
  setting(`${name}Event`, acctTemplate, `CALL|${name}|${CALL_FIELDS}`, `The line for ${when}.`);
const endpointLine = (name: string, when: string) =>
  setting(`${name}Event`, acctTemplate, `EP|${name}|${ENDPOINT_FIELDS}`, `The line for ${when}.`);

/** By event, for the modules that write a line for each. */
export const eventTemplates = {
  start: callLine('Start', 'a Setup'),
  alert: callLine('Alert', 'a call that rings'),
  connect: callLine('Connect', 'a call that is answered'),
  update: callLine('Update', 'each AcctUpdateInterval of a call'),
  stop: callLine('Stop', 'the end of a call'),
  register: endpointLine('Register', 'a registration'),
  unregister: endpointLine('Unregister', 'the end of a registration'),
};
