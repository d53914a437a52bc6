import { cdrFor } from '../admin/status/server.js';
import { OperatorError } from '../base/errors.js';
import { readConfig, textSource } from '../daemon/config-source.js';
import { Gatekeeper } from '../daemon/gatekeeper.js';
import { Logger } from '../daemon/logger.js';
import { systemEnvironment } from '../daemon/process.js';
import { Terminal, type TerminalOptions } from '../endpoint/terminal.js';
import type { TerminalCall } from '../endpoint/terminal-call.js';
import { Ladder } from './ladder.js';

const LOOPBACK = '127.0.0.1';
const GATEKEEPER_COLUMN = 1;
const TALK_MS = 1000;

/** Any free ports, so that it runs beside a real gatekeeper. */
const CONFIG = `
[Gatekeeper::Main]
Fortytwo=42
Name=Demo
Home=${LOOPBACK}
UnicastRasPort=0
StatusPort=0
UseBroadcastListener=0
UseMulticastListener=0
[RoutedMode]
GKRouted=1
CallSignalPort=0
`;

async function showCall(gatekeeper: Gatekeeper, environment: ReturnType<typeof systemEnvironment>): Promise<void> {
  const { parts } = gatekeeper;
  const ras = parts.host.ras.on(LOOPBACK)?.local;
  if (!ras) throw new OperatorError('the demo gatekeeper is not listening');
  const ladder = new Ladder(['room-a', 'gatekeeper', 'room-b']);
  console.log(
    `A gatekeeper is running: ${gatekeeper.listening.join(', ')}.\nroom-a (800) registers and calls room-b (801).\n\n${ladder.heading}`,
  );
  const startTerminal = (column: number, name: string, number: string, onCall?: TerminalOptions['onCall']) =>
    Terminal.start({
      ...environment,
      ...{ ip: LOOPBACK, gatekeeper: ras, onCall },
      aliases: [
        { kind: 'h323_ID', value: name },
        { kind: 'dialedDigits', value: number },
      ],
      observer: (direction, _peer, message) =>
        console.log(
          direction === 'to'
            ? ladder.arrow(column, GATEKEEPER_COLUMN, message)
            : ladder.arrow(GATEKEEPER_COLUMN, column, message),
        ),
    });
  const records: (string | undefined)[] = [];
  parts.zone.events.on('callEnded', (call) => records.push(cdrFor(call, parts)));
  let incoming: TerminalCall | undefined;
  const caller = await startTerminal(0, 'room-a', '800');
  const callee = await startTerminal(2, 'room-b', '801', (call) => {
    incoming = call;
    call.alert();
    call.answer();
  });
  const call = await caller.dial({ kind: 'dialedDigits', value: '801' });
  if (!(await call.connected)) throw new OperatorError(`the call failed with cause ${await call.ended}`);
  await new Promise((resolve) => setTimeout(resolve, TALK_MS));
  await call.hangUp();
  await incoming?.ended;
  await caller.close();
  await callee.close();
  console.log(`\nThe call record:\n${records.join('\n')}`);
}

export async function demo(): Promise<number> {
  const source = textSource('demo', CONFIG);
  const { config } = await readConfig(source);
  if (!config) throw new Error("the demo's own config has errors");
  const logger = new Logger();
  const environment = systemEnvironment(logger);
  const gatekeeper = new Gatekeeper(config, source, environment, logger);
  await gatekeeper.start();
  // The terminals' notices would cut through the ladder.
  await showCall(gatekeeper, { ...environment, log: Object.assign(new Logger(), { info: () => undefined }) });
  gatekeeper.shutDown();
  await gatekeeper.stopped;
  await logger.close();
  return 0;
}
