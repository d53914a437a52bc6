import { forEachInSlices } from '../base/eventually.js';
import type { Log } from '../base/log.js';
import type { Config } from '../config/config.js';
import { formatOrigin } from '../config/diagnostics.js';
import { type Address, sameAddress } from '../protocol/address.js';
import { Role } from '../protocol/h225.js';
import { endpointProfiles } from './endpoint-profiles.js';
import { type PermanentEndpoint, permanentEndpoints } from './permanent-endpoints.js';
import { NOTHING, type Registration } from './registration.js';
import type { RegistrationTable } from './registration-table.js';

/** The roles that the file gives an endpoint, beside or instead of those that it registered with. */
export function configuredRoles(permanent: PermanentEndpoint | undefined, registeredRoles = 0): number {
  if (permanent?.prefixes) return registeredRoles | Role.gateway;
  return permanent ? registeredRoles || Role.terminal : registeredRoles;
}

/** Leaves a permanent endpoint as the file alone describes it. */
export function withdrawPermanent(table: RegistrationTable, registration: Registration): void {
  registration.contact = undefined;
  registration.reportedCapacity = undefined;
  registration.roles = configuredRoles(registration.permanent);
  table.setAliases(registration, NOTHING);
  table.setPrefixes(registration, NOTHING);
}

function install(table: RegistrationTable, permanent: PermanentEndpoint, address: Address): void {
  const moved = table.permanent(permanent.key);
  if (moved && !sameAddress(moved.signalAddress, address)) table.remove(moved, 'replaced');
  const registration = table.at(address) ?? table.add(address);
  registration.roles = configuredRoles(permanent, registration.contact && registration.roles);
  registration.expiryTimer?.cancel();
  registration.expiryTimer = undefined;
  table.setPermanent(registration, permanent);
  for (const alias of permanent.aliases) {
    const rival = table.byAlias(alias, registration);
    if (rival && !rival.permanent) table.remove(rival, 'replaced');
  }
}

/**
 * Brings the registrations in line with a new config: its permanent endpoints and [EP::...] sections. A permanent
 * endpoint keeps its calls and counters, and its last address while its name does not resolve.
 */
export async function applyEndpointConfig(
  table: RegistrationTable,
  config: Config,
  previous: Config | undefined,
  resolve: (host: string) => Promise<string | undefined>,
  log: Log,
): Promise<void> {
  const profileKeys = [config, previous].flatMap((one) => [...(one?.get(endpointProfiles).keys() ?? [])]);
  const refreshed = new Set<Registration>();
  await forEachInSlices(profileKeys, (key) => {
    for (const registration of [...table.named(key)]) {
      if (refreshed.size < refreshed.add(registration).size) table.setAliases(registration, registration.ownAliases);
    }
  });

  const { byKey } = config.get(permanentEndpoints);
  const wanted = [...byKey.values()];
  const ips = await Promise.all(wanted.map(({ host }) => resolve(host)));
  await forEachInSlices(wanted.entries(), ([index, permanent]) => {
    const ip = ips[index] ?? table.permanent(permanent.key)?.signalAddress.ip;
    if (ips[index] === undefined) log.warn(`${formatOrigin(permanent.origin)}: ${permanent.host} does not resolve`);
    if (ip !== undefined) install(table, permanent, { ip, port: permanent.port });
  });
  await forEachInSlices(table.allPermanent(), (registration) => {
    if (!byKey.has(registration.permanent?.key ?? '')) table.remove(registration, 'replaced');
  });
}
