import { defineSettings, setting } from '../../config/declare.js';
import { alias, hostAndPort, optional } from '../../config/values.js';
import { hostSettings } from '../../net/host.js';
import { formatAddress } from '../../protocol/address.js';
import { aliasText } from '../../protocol/alias.js';
import type { Policy } from '../policy.js';
import { routeTo } from '../request.js';
import { routeToAddress } from './explicit.js';
import { findByAlias, routeToEndpoint } from './internal.js';

const SECTION = 'Routing::CatchAll';

const settings = defineSettings(SECTION, {
  target: setting(
    'CatchAllIP',
    optional(hostAndPort(0)),
    '',
    'Where the catchall policy sends calls; it overrides CatchAllAlias.',
  ),
  alias: setting('CatchAllAlias', alias, 'catchall', 'The endpoint that the catchall policy sends calls to.'),
});

export const catchAllPolicy: Policy = {
  name: 'catchall',
  config: [settings],
  route(request, context) {
    const { config, dns, zone } = context;
    const { ini } = config.current;
    const { target, alias: name } = config.get(settings);
    const { aliases } = request.destination;
    if (target) {
      const port = target.port || config.get(hostSettings).endpointPort;
      return dns.addressOf({ host: target.host, port }).then((address) => {
        request.explain?.(
          `catchall: ${address ? formatAddress(address) : `${target.host} has no address`}`,
          ini.origin(SECTION, 'CatchAllIP'),
        );
        return address && routeToAddress('catchall', address, aliases, context);
      });
    }
    const endpoint = findByAlias(zone.registrations, [name]);
    request.explain?.(
      `catchall: ${aliasText(name)} is ${endpoint ? '' : 'not '}registered`,
      ini.origin(SECTION, 'CatchAllAlias'),
    );
    return endpoint && routeTo(routeToEndpoint('catchall', endpoint, aliases));
  },
};
