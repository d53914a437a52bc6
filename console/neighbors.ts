import { get, type NeighborJson } from './api.js';
import { live, type View } from './view.js';
import { badge, type Column, heading, mono, panel, table } from './widgets.js';

function state({ address, up, pinged }: NeighborJson): HTMLElement {
  if (address === null) return badge('bad', 'no address');
  if (!pinged) return badge('plain', 'not pinged');
  return up ? badge('good', 'up') : badge('bad', 'does not answer');
}

const COLUMNS: Column<NeighborJson>[] = [
  ['Name', ({ name }) => name],
  ['State', state],
  ['Gatekeeper identifier', ({ gatekeeperId }) => gatekeeperId],
  ['Host', ({ host }) => mono(host)],
  ['Address', ({ address }) => mono(address)],
];

export const neighborsView: View = ({ signal }) => [
  heading('Neighbors'),
  live(
    signal,
    () => get<{ items: NeighborJson[] }>('neighbors'),
    ({ items }) => panel(undefined, table(COLUMNS, items, '[RasSrv::Neighbors] names none.')),
  ).element,
];
