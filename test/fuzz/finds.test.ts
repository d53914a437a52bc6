/** What fuzzing has found, as plain tests. */
import { expect, test } from 'vitest';
import { idOf } from '../support/call-control.js';
import { Lab, ROUTED, zone } from '../support/lab.js';
import { verdict } from '../support/messages.js';

test.each(['url:漢', 'email:漢', `h323:${'x'.repeat(257)}`, `url:${'x'.repeat(513)}`])(
  'an alias that its type cannot hold is refused at the status port, and the call stays: %#',
  async (alias) => {
    const { gk, jan, peter } = await zone(ROUTED);
    const [out] = await jan.establish(peter, '801');
    const reply = await (await gk.status()).ask(`TransferCall ${idOf(out)} caller ${alias}`);
    expect([reply.join(), out.closed]).toEqual([expect.stringContaining('cannot be dialled'), false]);
  },
);

test.each([
  ['ARQ', (jan) => jan.admit('555'), /^ARJ/],
  ['LRQ', (jan) => jan.locate('555'), /^LRJ/],
])("two gatekeepers that are each other's parent do not pass an %s round and round", async (_, ask, rejection) => {
  const lab = new Lab();
  const childOf = (ip, name) =>
    `[Endpoint]\nGatekeeper=${ip}\nH323ID=${name}\n[RasSrv::LRQFeatures]\nAcceptNonNeighborLRQ=1`;
  const gk = await lab.start(childOf('10.0.0.2', 'one'));
  await lab.start(childOf('10.0.0.1', 'two'), { name: 'Two' });
  await lab.advance(10_000);
  const jan = await gk.endpoint('jan');
  let datagrams = 0;
  lab.network.loses = () => ++datagrams > 2000;
  expect([verdict(await ask(jan)), datagrams]).toEqual([
    expect.stringMatching(rejection),
    expect.toSatisfy((count) => count < 100),
  ]);
});
