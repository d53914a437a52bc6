import { CallLoad } from '../call-load.mjs';
import { startBare, startGatekeeper } from '../driver.mjs';
import { MediaLoad, PROXY_CONFIG } from '../media-load.mjs';
import { cost, heading, median, print, rounds } from '../report.mjs';

const ROUND_MS = 2000;

export async function media({ gnugk, streams }) {
  const [callLoad, load] = [await CallLoad.open(), await MediaLoad.open(Math.ceil(streams / 2))];
  const bare = await startBare('media', load.pairs);
  const relays = [{ server: bare, ports: bare.ports.flatMap((port) => [port, port]) }];
  const gatekeepers = [
    { name: 'NativeRTPSockets=0', lines: 'RTPPortRange=20000-22999\nNativeRTPSockets=0' },
    { name: 'nodegk', lines: 'RTPPortRange=23000-25999' },
    ...(gnugk ? [{ name: 'GnuGk', lines: 'RTPPortRange=26000-31999', binary: gnugk }] : []),
  ];
  for (const { name, lines, binary } of gatekeepers) {
    const server = await startGatekeeper(`${callLoad.config}\n${PROXY_CONFIG}\n${lines}`, binary);
    relays.push({ server: Object.assign(server, { name }), ...(await load.call(server, callLoad)) });
  }
  const results = await rounds(
    relays.map(
      ({ server, ports }) =>
        () =>
          load.stream(server, ports, ROUND_MS),
    ),
  );
  const costs = results.map((ofRelay) => median(ofRelay.map(({ microseconds }) => microseconds)));
  heading(`${load.sockets.length} RTP streams`, ...relays.map(({ server }) => server.name));
  print('CPU for a packet', ...costs.map((one) => cost(one, costs.at(gnugk ? -1 : 0))));
  print('packets lost', ...results.map((ofRelay) => ofRelay.reduce((sum, { lost }) => sum + lost, 0)));
  load.stop();
  callLoad.stop();
}
