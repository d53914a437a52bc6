import { h235Settings } from '../auth/h235-settings.js';
import type { LiveConfig } from '../config/config.js';
import type { Signer } from '../protocol/h235/signing.js';
import type { Credentials } from '../protocol/h235/tokens.js';
import type { Registration } from '../zone/registration.js';
import { zoneSettings } from '../zone/settings.js';

/** Only H.235.1 has the gatekeeper sign. H323Plus expects its new identifier as the receiver in the RCF itself. */
export function signerFor(
  credentials: Credentials | undefined,
  registration: Registration | undefined,
  config: LiveConfig,
): Signer | undefined {
  if (credentials?.mechanism !== 'H.235.1') return undefined;
  const { user, password, mechanism } = credentials;
  const receiver = registration && config.get(h235Settings).useEndpointId ? registration.id : user;
  return { mechanisms: [mechanism], user: config.get(zoneSettings).name, password, receiver };
}
